// The board by keyboard. Its rows are one tab stop, inside which the arrows move.
"use strict";
{
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const PAGES = { PageUp: -1, PageDown: 1 };
  const { all } = boardLayout;
  const hand = boardHand;

  const stops = (within = ".board-row") =>
    all(`${within} ${hand.held ? ":is(.chip, .fits, .breaks)" : ":is(.chip, .link)"}`).filter((stop) => stop.offsetWidth);

  function setTabStop(stop) {
    if (!stop?.closest(".board-row")) return;
    for (const other of all(".board-row button:not([tabindex='-1'])")) other.tabIndex = -1;
    stop.tabIndex = 0;
  }

  function neighbour(from, [dx, dy]) {
    const centre = (node) => (({ x, y, width, height }) => [x + width / 2, y + height / 2])(node.getBoundingClientRect());
    const rowOf = (node) => node.closest(".timed .board-day, .board-row");
    const [x, y] = centre(from);
    let [best, least] = [null, Infinity];
    for (const stop of stops()) {
      const [stopX, stopY] = centre(stop);
      const ahead = (stopX - x) * dx + (stopY - y) * dy;
      const aside = Math.abs((stopX - x) * dy + (stopY - y) * dx);
      const leavesRow = dx !== 0 && !rowOf(stop)?.contains(from) && !rowOf(from)?.contains(stop);
      // On a time axis nothing lines up, so up and down go to the nearest row.
      const distance = ahead + aside * (dx ? 0.5 : boardLayout.hasAxis() ? 0.03 : 20) + (leavesRow ? 1e5 : 0);
      if (ahead > 10 && distance < least) [best, least] = [stop, distance];
    }
    return best;
  }

  function inOtherWeek(from, step) {
    const row = from.closest(".board-row");
    const other = step > 0 ? row?.nextElementSibling : row?.previousElementSibling;
    const day = other?.querySelector(`[data-day="${from.closest(".board-day")?.dataset.day}"]`);
    return (hand.held ? null : day?.querySelector(".chip")) ?? stops().find((stop) => other?.contains(stop));
  }

  function inOtherDay(from, step) {
    const row = from.closest(".board-row");
    const tab = document.querySelector(`[data-show="${Number(from.closest("#board").dataset.day) + step}"]`);
    if (!tab) return null;
    boardLayout.show(tab.dataset.show);
    return stops(".board-day").find((stop) => row?.contains(stop)) ?? stops(".board-day")[0] ?? tab;
  }

  function shiftStart(from, step) {
    const { aim, chip } = hand.held;
    if (from.matches(".opening")) {
      const starts = hand.startsOf(from);
      return hand.aimAt(hand.aimOf(from, starts[starts.indexOf(aim?.start) + step] ?? aim?.start));
    }
    if (from !== chip || !chip.dataset.at) return;
    const start = (aim?.start ?? boardLayout.timesOf(chip).start) + step * boardLayout.STEP_MINUTES;
    hand.aimAt(hand.aimOf(chip.closest(".lane"), start));
  }

  function inSearch(event) {
    const links = all("#board-found a");
    const step = ARROWS[event.key]?.[1];
    const takesFirst = event.key === "Enter" && event.target.matches("input") && links.length;
    if (!step && !takesFirst) return;
    event.preventDefault();
    if (takesFirst) return links[0].click();
    (links[links.indexOf(event.target) + step] ?? event.target.closest("form").elements.search).focus();
  }

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (key === "Escape") return hand.letGo();
    if (target.closest("#board-search")) return inSearch(event);
    if (key === "Enter" && target.matches("#board-start input")) return hand.dropAtTypedStart();
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key.toLowerCase())) {
      event.preventDefault();
      hand.letGo();
      return hand.action(key.toLowerCase() === "y" || event.shiftKey ? "redo" : "undo").click();
    }
    if (event.altKey || !target.closest("#board, .board-waiting")) return;
    if (key === "Enter" && target === hand.held?.chip && hand.held.aim?.lane) {
      event.preventDefault();
      return hand.drop(() => hand.held.aim);
    }
    if (!(key in ARROWS || key in PAGES)) return;
    event.preventDefault();
    if (event.shiftKey && hand.held && ARROWS[key]?.[0]) return shiftStart(target, ARROWS[key][0]);
    const turn = target.closest(".timed:not([data-day='week'])") ? inOtherDay : inOtherWeek;
    (key in ARROWS ? neighbour(target, ARROWS[key]) : turn(target, PAGES[key]))?.focus();
  });

  document.addEventListener("focusin", ({ target }) => {
    setTabStop(target);
    if (target.matches(":focus-visible") && target.closest(".board-row")) hand.aimAt(hand.aimOf(target));
  });

  function keepOneTabStop() {
    const shown = stops();
    setTabStop(shown.find((stop) => stop.getAttribute("tabindex") === "0") ?? shown.find((stop) => stop.matches(".chip")) ?? shown[0]);
  }

  document.addEventListener("board:shown", () => queueMicrotask(keepOneTabStop));
  for (const name of ["DOMContentLoaded", "htmx:afterSwap"]) document.addEventListener(name, keepOneTabStop);
}
