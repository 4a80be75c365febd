// Sorts and filters each table that is followed by its rows as JSON. Cells are only ever set as text.
const PAGE_ROWS = 100;
const numberIn = (text) => (text.trim() === "" ? NaN : Number(text.replace(/[,%]/g, "")));

// ">5", "<=0.3" and "1..2" are ranges, a number is itself, and all else is text that a cell must hold.
function testFor(filter) {
  const [, sign, bound] = filter.match(/^([<>]=?|=)?\s*(.*)$/);
  const [low, high] = filter.split("..").map(numberIn);
  const limit = numberIn(bound);
  if (!isNaN(low) && !isNaN(high)) return (text) => low <= numberIn(text) && numberIn(text) <= high;
  if (isNaN(limit) && sign === "=") return (text) => text.toLowerCase() === bound.toLowerCase();
  if (isNaN(limit)) return (text) => text.toLowerCase().includes(filter.toLowerCase());
  return (text) => {
    const value = numberIn(text);
    if (isNaN(value)) return !sign && text.includes(filter);
    return (sign || "=").includes(value < limit ? "<" : value > limit ? ">" : "=");
  };
}

function compare(first, second, direction) {
  const [a, b] = [numberIn(first), numberIn(second)];
  if (isNaN(a) !== isNaN(b)) return isNaN(a) ? 1 : -1; // a missing figure is last either way
  return direction * (isNaN(a) ? first.localeCompare(second, "en", { numeric: true }) : a - b);
}

for (const data of document.querySelectorAll('script[type="application/json"]')) {
  const rows = JSON.parse(data.textContent);
  const table = data.parentElement.querySelector("table");
  const count = data.parentElement.querySelector(".count");
  const headers = [...table.tHead.rows[0].cells];
  const filterRow = table.tHead.insertRow();
  const more = Object.assign(document.createElement("button"), { textContent: "Show more", className: "more" });
  let shown = PAGE_ROWS;

  const filters = headers.map((header) => {
    const input = filterRow.insertCell().appendChild(document.createElement("input"));
    input.setAttribute("aria-label", `Filter by ${header.textContent}`);
    input.addEventListener("input", draw);
    return input;
  });

  function draw() {
    const tests = filters.map((input) => input.value.trim() && testFor(input.value.trim()));
    const found = rows.filter((row) => tests.every((test, column) => !test || test(row[column])));
    table.tBodies[0].replaceChildren();
    for (const row of found.slice(0, shown)) {
      const line = table.tBodies[0].insertRow();
      row.forEach((text, column) => {
        const cell = Object.assign(line.insertCell(), { textContent: text, className: headers[column].className });
        cell.style.textAlign = headers[column].style.textAlign;
      });
    }
    count.textContent = `${Math.min(shown, found.length)} of ${found.length} rows. `;
    if (found.length > shown) count.append(more);
  }

  headers.forEach((header, column) => {
    // Chromium prints a real button on the first page only.
    const button = Object.assign(document.createElement("span"), { role: "button", tabIndex: 0 });
    button.append(...header.childNodes);
    header.append(button);
    button.addEventListener("keydown", (event) => event.key === "Enter" && button.click());
    button.addEventListener("click", () => {
      const direction = header.ariaSort === "ascending" ? -1 : 1;
      headers.forEach((each) => each.removeAttribute("aria-sort"));
      header.ariaSort = direction > 0 ? "ascending" : "descending";
      rows.sort((first, second) => compare(first[column], second[column], direction));
      draw();
    });
  });

  more.addEventListener("click", () => {
    shown *= 4;
    draw();
  });
  filterRow.className = "filters";
  const hint = "Click a header to sort. Filter by text, by =exact text, or by >5, <=0.3 or 1..2.";
  table.parentElement.before(Object.assign(document.createElement("p"), { textContent: hint, className: "quiet hint" }));
  draw();
}
