// Saving a table, by the same rules as `graphops export`.

function csvCell(value) {
  if (typeof value === "number") return Number.isFinite(value) ? String(Number.isInteger(value) ? value : Number(value.toPrecision(4))) : "";
  let text = String(value);
  // A spreadsheet would run this as a formula. One that starts with apostrophes gets another too,
  // so that no two ids become one.
  if (/^'*(\s*[=+\-@]|[\t\r\n])/.test(text) && !/^-\d+(\.\d+)?$/.test(text)) text = `'${text}`;
  return /[",;\t\r\n]|^[\s#%]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `fields` maps each column's name to a function of a row. */
function saveCsv(name, fields, rows) {
  const getters = Object.values(fields);
  const lines = [Object.keys(fields), ...rows.map((row) => getters.map((get) => csvCell(get(row))))];
  const address = URL.createObjectURL(new Blob([lines.map((cells) => `${cells.join(",")}\n`).join("")], { type: "text/csv;charset=utf-8" }));
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
