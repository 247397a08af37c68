// Draws each chart from the JSON that follows it, and keeps it as wide as its place on the page.
(() => {
  const NARROW_PX = 520;
  const SMALLEST_PX = 160;
  const page = document.documentElement;
  const plots = [...document.querySelectorAll(".plot")];

  function draw(plot) {
    const width = plot.clientWidth;
    if (width < SMALLEST_PX || plot.dataset.width === String(width)) return;
    plot.dataset.width = width;
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    const { narrow = {}, link } = layout.meta ?? {};
    if (width < NARROW_PX) {
      layout.legend = { ...layout.legend, font: { size: 11 } };
      for (const [part, changes] of Object.entries(narrow)) Object.assign(layout[part], changes);
    }
    // Lower on paper, so that three fit a page.
    const height = (layout.height ?? 320) * (page.classList.contains("printing") ? 0.8 : 1);
    plot.style.height = `${height}px`;
    // Plotly.react would leave a legend that wrapped at the old width lying over the chart.
    Plotly.newPlot(plot, data, { ...layout, width, height }, { displayModeBar: false, showTips: false });
    if (link && matchMedia("(hover: hover)").matches) {
      plot.on("plotly_click", ({ points }) => location.assign(link + points[0].x));
    }
  }

  const observer = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));
  plots.forEach((plot) => observer.observe(plot));

  // A browser lays out the paper without running scripts, so the charts take its width beforehand.
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      page.classList.toggle("printing", printing);
      plots.forEach(draw);
    });
  }
})();
