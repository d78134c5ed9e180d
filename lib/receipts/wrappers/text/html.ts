// The text that the HTML body of a mail shows.
const MARKUP = /<\/?([a-z]\w{0,20}|!)[^<>]*>|&(#x[0-9a-f]{1,4}|#\d{1,5}|[a-z]{2,4});/gi;
const LINE_BREAKS = /^(?:br|p|div|pre|li|t[dhr]|h\d)$/i;
const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ' }));
/** Replacing costs many times a text's size in memory, so a longer body is searched as it is. */
const LONGEST = 2 ** 20;

export function textOfHtml(html: string): string {
  if (html.length > LONGEST) return html;
  return html.replace(MARKUP, (markup, tag: string | undefined, entity: string) => {
    if (tag !== undefined) return LINE_BREAKS.test(tag) ? '\n' : '';
    if (entity.startsWith('#')) return String.fromCharCode(Number(`0${entity.slice(1)}`));
    return ENTITIES.get(entity) ?? markup;
  });
}
