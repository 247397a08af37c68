// Conveniences only: every form works without them.
for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => {
    if (!confirm(form.dataset.confirm)) event.preventDefault();
  });
}

// A second click must not send a form again. A download leaves the page, so the block ends by itself.
for (const form of document.forms) {
  form.addEventListener("submit", (event) => {
    if (event.defaultPrevented) return;
    if (event.timeStamp - (form.sentAt ?? -Infinity) < 1000 && event.submitter === form.sentBy) event.preventDefault();
    [form.sentAt, form.sentBy] = [event.timeStamp, event.submitter];
  });
}

// The service refuses such a file unread, and could not give back what was typed beside it.
for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const most = Number(input.dataset.mostBytes);
    const tooLarge = input.files[0]?.size > most;
    input.setCustomValidity(tooLarge ? `The limit is ${most.toLocaleString("en")} bytes.` : "");
    input.reportValidity();
  });
}

document.querySelector("[aria-invalid]")?.focus();

async function watch(panel) {
  // A restart or a lost database passes, so only a definite answer ends the wait.
  const answer = await fetch(panel.dataset.progress).catch(() => null);
  if (answer && answer.status < 500) {
    const job = answer.ok ? await answer.json() : null;
    if (job?.state !== "running") return location.reload();
    if (job.started_at) {
      panel.querySelector("progress").value = job.progress;
      panel.querySelector("p").textContent = `${Math.round(100 * job.progress)} % done.`;
    }
  }
  setTimeout(watch, 700, panel);
}
document.querySelectorAll("[data-progress]").forEach(watch);

// The templates follow the day that is chosen.
document.getElementById("date")?.addEventListener("change", ({ target }) => {
  for (const link of target.value ? document.querySelectorAll("a[data-for-day]") : []) {
    const address = new URL(link.href);
    address.searchParams.set("date", target.value);
    link.href = address;
  }
});
