// Saves a table as a CSV file.

// A spreadsheet would run text that starts like a formula. An apostrophe makes it text.
function cell(value) {
  if (typeof value === "number") return String(Number(value.toPrecision(9)));
  return value ? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"` : "";
}

export function saveCsv(name, rows) {
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })); // The mark tells Excel that it is UTF-8.
  Object.assign(document.createElement("a"), { href, download: `${name.replace(/[^\w.-]+/g, "-")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
