// Python backends log objects as Python prints them.
const TOKEN =
  /"[^"\\]*(?:\\.[^"\\]*)*"?|(?:<[\w.]{1,80}: )?'([^'\\]*(?:\\.[^'\\]*)*)(?:'>?|\\?$)|\b(?:None|True|False)\b/gs;
const WORDS: Partial<Record<string, string>> = { None: 'null', True: 'true', False: 'false' };
const IN_STRING: Partial<Record<string, string>> = { '"': '\\"', "\\'": "'", '\\x': '\\u00' };

/** The same line with JSON's quotes and words. An enum becomes its value. */
export function pythonAsJson(line: string): string {
  return line.replace(TOKEN, (token, content: string | undefined) => {
    if (content === undefined) return WORDS[token] ?? token;
    const escaped = content.replace(/"|\\./gs, (written) => IN_STRING[written] ?? written);
    return /'>?$/.test(token.slice(-2)) ? `"${escaped}"` : `"${escaped}`;
  });
}
