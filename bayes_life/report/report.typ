// The layout of a PDF report. pdf.py supplies the content.
#let report = json(bytes(sys.inputs.content))
#let (ink, grey, rule, blue) = ("1c2430", "596273", "d9dde3", "0b5c8f").map(rgb)

#set document(title: report.title, author: report.author)
#set text(font: "DejaVu Sans", size: 8.5pt, fill: ink, ligatures: false)
#set par(spacing: 1em)
#set page(paper: report.paper, margin: (x: 18mm, top: 16mm, bottom: 20mm), footer: context {
  set text(7pt, fill: grey)
  let (now, last) = (counter(page).get().first(), counter(page).final().first())
  grid(columns: (1fr, auto), gutter: 2em, report.footer, [Page #now of #last])
})
#show title: set text(16pt)
#show heading.where(level: 1): set text(11.5pt, fill: blue)
#show heading.where(level: 2): set text(9.5pt)
#show heading: set block(above: 1.4em, below: 0.8em)
#show figure.caption: it => block(width: 100%, sticky: it.kind == table, align(left, text(7.5pt, fill: grey, it)))
#show figure.where(kind: table): set figure.caption(position: top)
// A word too long for a column may break anywhere.
#show regex("[!-~\u{c0}-\u{52f}]{25,}"): it => it.text.clusters().map(box).join()

#show figure.where(kind: image): set block(below: 1.5em)

#let tabulated(item) = {
  set text(7.5pt)
  let cells = table(
    columns: item.shares.map(share => share * 1fr),
    align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x: 4pt, y: 3.5pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.8pt + ink } else { 0.4pt + rule }),
    table.header(..item.header.map(strong)),
    ..item.rows.flatten().map(text => table.cell(breakable: false, text)),
  )
  show figure: set block(breakable: true)
  block(above: 1.5em, below: 1.5em, breakable: item.rows.len() > 12, if item.caption == "" { cells } else { figure(cells, caption: item.caption) })
}

#let notice(item) = {
  let (tone, tint) = item.colours.map(rgb)
  block(width: 100%, fill: tint, stroke: (left: 3pt + tone), inset: 8pt, {
    block(sticky: true, text(if item.tone == "plain" { 1em } else { 1.25em }, fill: tone, strong(item.heading)))
    if item.text != "" { par(item.text) }
    if item.points != () { list(..item.points) }
  })
}

#let shown(item) = {
  let kind = item.kind
  if kind == "Table" { tabulated(item) }
  else if kind == "Picture" { figure(image(bytes(item.svg), format: "svg", width: 100%, alt: item.caption), caption: item.caption) }
  else if kind == "Notice" { notice(item) }
  else if kind == "Signatures" {
    let lines = item.lines.map(line => block(width: 100%, stroke: (top: 0.5pt), inset: (top: 4pt), line))
    block(breakable: false, inset: (top: 12mm), grid(columns: (1fr,) * lines.len(), gutter: 2em, ..lines))
  }
  else if kind == "dict" { grid(columns: (30mm, 1fr), gutter: 1em, ..item.terms.map(((term, text)) => (strong(term), shown(text))).flatten()) }
  else if kind == "list" { list(..item.points) }
  else if kind == "Heading" { heading(level: 2, item.text) }
  else if kind == "Lead" { par(text(1.15em, item.text)) }
  else if kind == "Code" { par(text(font: "DejaVu Sans Mono", 0.9em, item.text)) }
  else { par(item.text) }
}

#title()
#for chapter in report.chapters {
  if chapter.starts_page { pagebreak(weak: true) }
  if chapter.title != "" { heading(chapter.title) }
  for (place, item) in chapter.items.enumerate() {
    // The words that open a section stay with what they introduce.
    let opens = place == 0 and item.kind == "str" and chapter.items.len() > 1
    if opens { block(sticky: true, shown(item)) } else { shown(item) }
  }
}
