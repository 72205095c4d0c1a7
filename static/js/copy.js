// A button with data-copy puts the element with that id on the clipboard.
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  getSelection().selectAllChildren(document.getElementById(button.dataset.copy));
  // navigator.clipboard is missing without TLS, and would not keep a table's cells.
  if (document.execCommand("copy")) button.textContent = button.dataset.done;
});
