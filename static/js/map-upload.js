// Sends a map file in parts, since a whole one is larger than a request may be.
"use strict";

document.addEventListener("submit", async (event) => {
  const PART_BYTES = 2 * 1024 * 1024;
  const form = event.target;
  const file = form.matches("[data-map-upload]") && form.elements.file.files[0];
  if (!file?.size) return;
  event.preventDefault();
  const [progress, broken, button] = ["progress", "[data-broken]", "button"].map((part) => form.querySelector(part));
  const showBusy = (isBusy) => ([progress.hidden, broken.hidden, button.disabled] = [!isBusy, isBusy, isBusy]);
  showBusy(true);
  for (let offset = 0; offset < file.size; offset += PART_BYTES) {
    progress.value = offset / file.size;
    const body = new FormData();
    body.set("csrfmiddlewaretoken", form.elements.csrfmiddlewaretoken.value);
    body.set("file", file.slice(offset, offset + PART_BYTES), "part");
    body.set("offset", offset);
    body.set("size", file.size);
    const response = await fetch(form.action, { method: "POST", body }).catch(() => null);
    if (response?.redirected) return location.assign(response.url);
    if (response?.status === 204) continue;
    const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
    broken.textContent = page.querySelector(".errorlist")?.textContent ?? broken.dataset.broken;
    break;
  }
  showBusy(false);
});
