// Paints "not during" on a week. The text field stays the truth: the grid reads it, and writes it back.
(() => {
  const FIRST = 8 * 60, LAST = 17 * 60, STEP = 15, DAY = 24 * 60, NIGHT = 6 * 60, ROWS = (LAST - FIRST) / STEP;
  const TIME = "(\\d{1,2})(?:\\s*[:.uh]\\s*(\\d\\d)?)?";
  const ENTRY = new RegExp(`^(?:(\\p{L}+)\\.?)?\\s*(?:${TIME}\\s*[-–—]\\s*${TIME})?$`, "u");
  const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

  const clock = (minutes) => [Math.floor(minutes / 60), minutes % 60].map((n) => String(n).padStart(2, "0")).join(":");
  const startOf = (row) => FIRST + row * STEP;

  // The blocked minutes of each day, and the entries in other words, which are left for the server to read.
  function read(text, days) {
    const week = days.short.map(() => new Uint8Array(DAY)), unread = [];
    for (const entry of text.split(";").map((part) => part.trim()).filter(Boolean)) {
      const [found, word, ...times] = ENTRY.exec(entry.toLowerCase()) ?? [];
      const [fromHour, fromMinute, untilHour, untilMinute] = times.map((part) => Number(part ?? 0));
      const [from, until] = times[0] ? [fromHour * 60 + fromMinute, untilHour * 60 + untilMinute] : [0, DAY];
      if (!found || (word && !Object.hasOwn(days.words, word)) || from >= until || until > DAY || (from && from < NIGHT)) unread.push(entry);
      else for (const day of word ? [week[days.words[word]]] : week) day.fill(1, from, until);
    }
    return { week, unread };
  }

  function stretches(day) {
    const found = [];
    for (let from = day.indexOf(1); from >= 0; ) {
      const until = day.includes(0, from) ? day.indexOf(0, from) : DAY;
      found.push(`${clock(from)}-${clock(until)}`);
      from = day.indexOf(1, until);
    }
    return found;
  }

  function write({ week, unread }, days) {
    const own = week.map(stretches), whole = `${clock(0)}-${clock(DAY)}`;
    const open = own.filter((day) => day[0] !== whole);
    const daily = open.length > 1 ? open[0].filter((times) => open.every((day) => day.includes(times))) : [];
    const entries = own.flatMap((day, at) =>
      day.filter((times) => !daily.includes(times)).map((times) => (times === whole ? days.short[at] : `${days.short[at]} ${times}`)));
    return [...daily, ...entries, ...unread].join("; ");
  }

  function element(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function setUp(box) {
    const input = document.getElementById(box.dataset.for), days = JSON.parse(box.dataset.days);
    const table = document.createElement("table"), head = element(element(table, "thead"), "tr");
    element(head, "td");
    const buttons = days.short.map((name, day) =>
      element(element(head, "th", { scope: "col" }), "button", { type: "button", textContent: name, ariaLabel: days.long[day] }));
    const body = element(table, "tbody");
    const cells = Array.from({ length: ROWS }, (_, row) => {
      const line = element(body, "tr", { className: startOf(row) % 60 ? "" : "hour" });
      element(line, "th", { scope: "row", textContent: clock(startOf(row)) });
      return days.short.map((_, day) => element(line, "td", { id: `${input.id}-${row}-${day}` }));
    });
    Object.assign(table, { tabIndex: 0, role: "grid", ariaLabel: box.dataset.label });
    table.setAttribute("aria-describedby", `${input.id}_keys`);
    box.prepend(table);
    box.hidden = false;

    let here = [0, 0], stroke = null;
    const minutesOf = (week, [row, day]) => week[day].subarray(startOf(row), startOf(row + 1));

    function show() {
      const { week } = read(input.value, days);
      cells.forEach((line, row) => line.forEach((cell, day) => {
        const minutes = minutesOf(week, [row, day]), isBlocked = minutes.includes(1);
        cell.style.setProperty("--from", `${(100 * Math.max(minutes.indexOf(1), 0)) / STEP}%`);
        cell.style.setProperty("--until", `${(100 * (minutes.lastIndexOf(1) + 1)) / STEP}%`);
        cell.ariaLabel = `${days.long[day]} ${clock(startOf(row))}, ${isBlocked ? box.dataset.blocked : box.dataset.free}`;
        cell.classList.toggle("here", row === here[0] && day === here[1]);
      }));
      buttons.forEach((button, day) => { button.ariaPressed = !week[day].includes(0); });
      table.setAttribute("aria-activedescendant", cells[here[0]][here[1]].id);
    }

    // A stroke blocks or frees the rectangle from where it began, so going back takes paint off again.
    function begin(at) {
      stroke = { at, text: input.value, blocks: !minutesOf(read(input.value, days).week, at).includes(1) };
    }

    function paint(to) {
      const state = read(stroke.text, days), [rows, columns] = [0, 1].map((axis) => [stroke.at[axis], to[axis]].sort((a, b) => a - b));
      for (const day of state.week.slice(columns[0], columns[1] + 1)) day.fill(stroke.blocks, startOf(rows[0]), startOf(rows[1] + 1));
      here = to;
      input.value = write(state, days);
      show();
    }

    function cellAt(event) {
      const cell = document.elementFromPoint(event.clientX, event.clientY);
      return cell?.matches("td") && body.contains(cell) ? [cell.parentElement.sectionRowIndex, cell.cellIndex - 1] : null;
    }

    body.addEventListener("pointerdown", (event) => {
      const at = cellAt(event);
      if (!at || event.button || input.disabled) return;
      body.setPointerCapture(event.pointerId);
      begin(at);
      paint(at);
    });
    body.addEventListener("pointermove", (event) => {
      if (stroke && body.hasPointerCapture(event.pointerId) && cellAt(event)) paint(cellAt(event));
    });
    body.addEventListener("lostpointercapture", () => { stroke = null; });

    table.addEventListener("keydown", (event) => {
      const move = MOVES[event.key];
      if (event.target !== table || !(move || event.key === " ")) return;
      event.preventDefault();
      const to = move ? [Math.min(Math.max(here[0] + move[0], 0), ROWS - 1), Math.min(Math.max(here[1] + move[1], 0), buttons.length - 1)] : here;
      if (move && !event.shiftKey) {
        [here, stroke] = [to, null];
        show();
      } else {
        if (!move || !stroke) begin(here);
        paint(to);
      }
      cells[here[0]][here[1]].scrollIntoView({ block: "nearest" });
    });

    buttons.forEach((button, day) => button.addEventListener("click", () => {
      const state = read(input.value, days);
      state.week[day].fill(state.week[day].includes(0));
      [input.value, stroke] = [write(state, days), null];
      show();
    }));
    input.addEventListener("input", () => { stroke = null; show(); });
    show();
  }

  document.querySelectorAll(".week-grid[hidden]").forEach(setUp);
})();
