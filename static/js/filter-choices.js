// A search box with data-filters="ID" narrows the tick boxes in that element. Ticked ones stay in view.
"use strict";
{
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

  document.addEventListener("input", ({ target }) => {
    if (!target.dataset.filters) return;
    const wanted = plain(target.value);
    for (const label of document.getElementById(target.dataset.filters).children) {
      label.hidden = !label.control.checked && !plain(label.textContent).includes(wanted);
    }
  });

  // Enter would send the form.
  document.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.dataset.filters) event.preventDefault();
  });
}
