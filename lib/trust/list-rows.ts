/**
 * Cells are split by comma, semicolon or tab, else by spaces. A first line without a digit is a heading. A bar ends a
 * line too, since a credential field holds no line breaks.
 */
export function rowsOf(text: string): string[][] {
  const lines = text.split(/[\r\n|]+/).map((line) => line.trim());
  const rows = lines
    .filter((line) => /\w/.test(line) && !line.startsWith('#'))
    .map((line) =>
      line.split(/[,;\t]/.test(line) ? /[,;\t]/ : / +/).map((cell) => cell.trim().replace(/^"(.*)"$/, '$1')),
    );
  return /\d/.test(rows[0]?.join('') ?? '') ? rows : rows.slice(1);
}
