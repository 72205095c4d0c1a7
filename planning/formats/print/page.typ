// The look that all PDFs share. Every word comes from `data`, already translated.

#let data = json(bytes(sys.inputs.data))

#let ink = rgb("#1c2530")
#let muted = rgb("#55616e")
#let rule = 0.5pt + rgb("#c3cad2")
#let wash = rgb("#eef1f5")
#let margin = (x: 15mm, top: 14mm, bottom: 18mm)

// Use as `#show: sheet.with(title: ..., footer: ...)`.
#let sheet(title: "", footer: "", numbered: true, body) = {
  set document(title: title)
  set text(font: "DejaVu Sans", size: 9pt, fill: ink, lang: sys.inputs.language, hyphenate: false)
  set page(paper: "a4", margin: margin, footer: context {
    set text(size: 7pt, fill: muted)
    grid(columns: (1fr, auto), column-gutter: 1em, footer, if numbered { counter(page).display("1 / 1", both: true) })
  })
  show heading.where(level: 1): set text(size: 17pt)
  show heading.where(level: 2): set text(size: 11pt)
  // A long word moves to the next line whole, and breaks only where it is wider than its column.
  show regex("[\\p{Latin}\\p{Greek}\\p{Cyrillic}\\p{M}\\d_.@]{17,}"): word => box(word.text.clusters().map(box).join())
  show heading: set block(below: 0.7em)
  body
}

#let quiet(body) = text(fill: muted, body)

// A name set apart from the text around it, so that a right-to-left one does not pull its neighbours along.
#let isolated(name) = "\u{2068}" + name + "\u{2069}"

#let drawing(svg, ..options) = image(bytes(svg), format: "svg", ..options)

// `header`, each of `rows` and `totals` are arrays of cells. The header repeats on each page.
#let listing(header, rows, columns: auto, align: left, totals: none) = table(
  columns: if columns == auto { header.len() } else { columns },
  align: align,
  inset: (x: 5pt, y: 4pt),
  stroke: (_, _) => (bottom: rule),
  fill: (_, row) => if row == 0 { wash },
  table.header(..header.map(strong)),
  ..rows.flatten(),
  ..if totals != none { totals.map(strong) },
)
