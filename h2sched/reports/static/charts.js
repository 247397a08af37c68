// Draws each chart from the JSON that follows it, and keeps it as wide as its place on the page.
(() => {
  const NARROW_PX = 520;
  const plots = [...document.querySelectorAll(".plot")];

  function draw(plot) {
    const width = plot.clientWidth;
    if (!width || plot.dataset.width === String(width)) return;
    const first = !plot.dataset.width;
    plot.dataset.width = width;
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    const { narrow = {}, link } = layout.meta ?? {};
    if (width < NARROW_PX) {
      for (const [part, changes] of Object.entries(narrow)) Object.assign(layout[part], changes);
    }
    Plotly.react(plot, data, { ...layout, width }, { displayModeBar: false, showTips: false });
    if (first && link && matchMedia("(hover: hover)").matches) {
      plot.on("plotly_click", ({ points }) => location.assign(link + points[0].x));
    }
  }

  const observer = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));
  plots.forEach((plot) => observer.observe(plot));

  // A browser lays out the paper without running scripts, so the charts take its width beforehand.
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.documentElement.classList.toggle("printing", printing);
      plots.forEach(draw);
    });
  }
})();
