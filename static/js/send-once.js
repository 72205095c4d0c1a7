// A slow form says that it is busy, and a second click does not send it again.
"use strict";
{
  const showBusy = (form, isBusy) => {
    form.querySelector("button.primary").disabled = isBusy;
    form.querySelector("[role=status]").hidden = !isBusy;
  };

  document.addEventListener("submit", ({ target }) => {
    if (target.matches("[data-send-once]")) showBusy(target, true);
  });

  window.addEventListener("pageshow", () => {
    for (const form of document.querySelectorAll("form[data-send-once]")) showBusy(form, false);
  });
}
