// A request of htmx that fails leaves the page as it was, so the page must say that it failed.
"use strict";
{
  const note = () => document.getElementById("request-failed");
  const isSaving = ({ requestConfig }) => requestConfig.verb !== "get";

  const show = (cause) => {
    note().textContent = note().dataset[cause];
    note().dataset.cause = cause;
    note().hidden = false;
  };

  document.addEventListener("htmx:sendError", ({ detail }) => {
    if (isSaving(detail)) show("unsent");
    else if (note().hidden) show("offline");
  });

  document.addEventListener("htmx:responseError", ({ detail }) => {
    // With 401 the login has ended, and the page reloads.
    if (isSaving(detail) && detail.xhr.status !== 401) show("refused");
  });

  // A page that only polls again has not saved what failed before.
  document.addEventListener("htmx:afterRequest", ({ detail }) => {
    if (detail.successful && (isSaving(detail) || note().dataset.cause === "offline")) note().hidden = true;
  });
}
