// A roster starts on a page of its own. It is set smaller to stay on that page, and flows on if that is not enough.
#import "page.typ": *

#let sizes = (9pt, 8.5pt, 8pt, 7.3pt)
#let flowing-size = 8.5pt

#let stop-mark(number, colour) = box(baseline: 0.3em, circle(
  radius: 0.68em, fill: colour, inset: 0pt,
  align(center + horizon, text(fill: white, weight: "bold", size: 0.8em, str(number))),
))

#let visit-cells(visit) = (
  if visit.is_fixed { strong(visit.span) } else { visit.span },
  [#isolated(visit.pupil)#for remark in visit.remarks [ \ #text(size: 0.85em, quiet(remark))]],
)

#let stop-cells(stop, number, colour) = {
  let tall = table.cell.with(rowspan: stop.visits.len())
  visit-cells(stop.visits.first())
  (
    tall(stop-mark(number, colour)),
    tall[#isolated(stop.school) \ #text(size: 0.9em, quiet(isolated(stop.address)))],
    tall(quiet(stop.km)),
  )
  stop.visits.slice(1).map(visit-cells).flatten()
  (table.hline(stroke: rule),)
}

#let day-block(day, colour) = block(breakable: day.stops.map(stop => stop.visits.len()).sum(default: 0) > 12, above: 0.7em, {
  block(fill: wash, width: 100%, inset: (x: 5pt, y: 0.5em), below: 0.15em, sticky: true, grid(
    columns: (1fr, auto),
    [#text(size: 1.15em, strong(day.name)) #h(1em) #quiet(day.summary)],
    strong(day.km),
  ))
  if day.stops.len() > 0 {
    grid(
      columns: (1fr, 35mm), column-gutter: 0.6em,
      table(
        columns: (7.9em, 1fr, 1.5em, 1.4fr, 5.6em),
        align: (left, left, center, left, right),
        inset: (x, _) => (x: if x == 2 { 0pt } else { 4pt }, y: 0.4em),
        stroke: none,
        ..day.stops.enumerate(start: 1).map(((number, stop)) => stop-cells(stop, number, colour)).flatten(),
        table.cell(colspan: 3)[], quiet(data.home), quiet(day.home_km),
      ),
      if day.sketch != none { drawing(day.sketch, width: 100%, alt: data.sketch) },
    )
  }
})

#let week(roster, size) = {
  let colour = rgb(roster.colour)
  set text(size: size)
  set par(leading: 0.45em)
  block(stroke: (left: 4pt + colour), inset: (left: 9pt, y: 2pt), below: 10pt, grid(
    columns: (1fr, 42%), column-gutter: 1em, align: (left, right),
    [#heading(isolated(roster.name)) #text(size: 9pt, roster.totals)],
    text(size: 9pt)[#strong(data.version) \ #quiet(isolated(data.institute))],
  ))
  for day in roster.days { day-block(day, colour) }
  block(above: 1em, text(size: 7pt, quiet(data.legend)))
}

// Measuring costs more time and memory than setting does, so a guess on the safe side settles the larger sizes.
#let guessed-height(roster, size) = {
  // The letters on a line of the pupil's column; the school's is wider.
  let letters = 170pt / size
  let lines(words, share: 1) = {
    let capitals = words.matches(regex("\\p{Lu}")).len()
    calc.ceil((words.clusters().len() + 0.35 * capitals) / letters / share)
  }
  let stop-height(stop) = size * calc.max(
    stop.visits.map(visit => 0.4 + 1.22 * (visit.pupil, ..visit.remarks).map(lines).sum()).sum(),
    0.4 + 1.22 * (lines(stop.school, share: 1.5) + lines(stop.address, share: 1.7)),
  )
  let day-height(day) = if day.stops == () { 0pt } else { calc.max(23mm, day.stops.map(stop-height).sum() + 1.6 * size) }
  32mm + roster.days.map(day => 2.8 * size + day-height(day)).sum()
}

#for roster in data.rosters {
  show: sheet.with(title: data.title, footer: [#isolated(roster.name) · #data.version · #data.printed], numbered: false)
  context {
    let (width, height) = (page.width - 2 * margin.x, page.height - margin.top - margin.bottom)
    let fitting = sizes.slice(0, 2).find(size => guessed-height(roster, size) < height)
    if fitting == none { fitting = sizes.find(size => measure(week(roster, size), width: width).height < height) }
    week(roster, if fitting == none { flowing-size } else { fitting })
  }
}
