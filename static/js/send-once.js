// A slow form says that it is busy, and a second click does not send it again.
for (const form of document.querySelectorAll("form[data-send-once]")) {
  const showBusy = (isBusy) => {
    form.querySelector("button.primary").disabled = isBusy;
    form.querySelector("[role=status]").hidden = !isBusy;
  };
  form.addEventListener("submit", () => showBusy(true));
  window.addEventListener("pageshow", () => showBusy(false));
}
