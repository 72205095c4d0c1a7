// Puts the board's blocks on the time axis, and shows one day or the whole week.
"use strict";

const boardLayout = (() => {
  const STEP_MINUTES = 5;
  const board = () => document.getElementById("board");
  const all = (selector) => [...document.querySelectorAll(selector)];
  const axis = () => board().dataset.axis.split(" ").map(Number);
  // On a narrow screen a day is a list, so a place on the screen is no time.
  const hasAxis = () => document.querySelector(".board-axis").offsetWidth > 0;

  function timesOf(block) {
    const [start, end, week, track] = block.dataset.at.split(" ");
    return { start: Number(start), end: Number(end), week, track: Number(track) };
  }

  // A lane's first row has the schools. Each track has two more: for week A and for week B.
  function place(block, { start, end, week, track = 0 }, [first, last] = axis()) {
    const column = (minutes) => Math.round((Math.min(Math.max(minutes, first), last) - first) / STEP_MINUTES) + 1;
    const columns = column(end) - column(start);
    block.classList.toggle("brief", columns < 5);
    block.classList.toggle("short", columns < 10);
    block.classList.toggle("outside", columns < 1);
    block.style.setProperty("--columns", `${column(start)} / span ${Math.max(columns, 1)}`);
    block.style.setProperty("--rows", `${2 + 2 * track + (week === "B")} / span ${week.length}`);
    block.style.setProperty("--start", start);
  }

  function minutesAt(lane, x) {
    const [{ left, width }, [first, last]] = [lane.getBoundingClientRect(), axis()];
    return first + ((x - left) / width) * (last - first);
  }

  function show(day) {
    board().dataset.day = document.getElementById("board-bar").elements.day.value = day;
    for (const tab of all("[data-show]")) tab.setAttribute("aria-pressed", tab.dataset.show === day);
    for (const lane of all(".board-day")) lane.hidden = day !== "week" && lane.dataset.day !== day;
    document.dispatchEvent(new Event("board:shown"));
  }

  function draw() {
    for (const row of all(".board-row")) row.style.setProperty("--colour", row.dataset.colour);
    const [first, last] = axis();
    board().style.setProperty("--steps", (last - first) / STEP_MINUTES);
    board().style.setProperty("--first-hour", ((60 - (first % 60)) % 60) / STEP_MINUTES);
    for (const block of all("#board [data-at]")) place(block, timesOf(block), [first, last]);
    for (const chip of all(".chip.short")) chip.title = chip.querySelector("bdi").textContent;
    show(board().dataset.day);
    board().classList.add("drawn");
  }

  function reveal(pupil, day) {
    const visits = all(`.chip[data-pupil="${CSS.escape(pupil)}"]`);
    const chip = visits.find((visit) => visit.closest(".board-day")?.dataset.day === day) ?? visits[0];
    if (!chip) return false;
    if (chip.closest(".board-day")?.hidden) show(chip.closest(".board-day").dataset.day);
    for (const other of all(".chip")) other.classList.toggle("found", visits.includes(other));
    chip.focus({ preventScroll: true });
    chip.scrollIntoView({ block: "center" });
    return true;
  }

  document.addEventListener("click", (event) => {
    const { target } = event;
    const [tab, name, found] = ["[data-show]", ".board-who button", "[data-find]"].map((kind) => target.closest(kind));
    if (tab) show(tab.dataset.show);
    if (name) {
      show("week");
      name.closest(".board-row").scrollIntoView();
    }
    // A pupil outside the neighbourhood that is shown takes another page.
    if (found && reveal(found.dataset.find, found.dataset.day)) event.preventDefault();
  });

  return { STEP_MINUTES, all, draw, hasAxis, minutesAt, place, reveal, show, timesOf };
})();
