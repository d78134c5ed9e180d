const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { de: statementWords } = require('../../../dist/lib/outputs/statements/words/de');
const { catalogueFor, findingIn, readLanguage } = require('../../../dist/lib/outputs/wording');

const DOCS = fs.readFileSync(path.join(__dirname, '../../../docs/codes.md'), 'utf8');

/** The codes in the first column of these sections' tables. */
const listCodes = (sections) =>
  sections.flatMap((section) =>
    [...section.matchAll(/^\|([^|]*)\|/gm)].flatMap(([, cell]) =>
      [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code),
    ),
  );

describe('the catalogues', () => {
  it('have German for every reason and warning', () => {
    const codes = listCodes(DOCS.split(/^## /m).filter((section) => !/^(Errors|Why an answer is empty)/.test(section)));
    assert.ok(codes.length > 130);
    // Those that only a statement gives are in its own catalogue.
    const german = { ...catalogueFor('de').findings, ...statementWords.reasons(1) };
    assert.deepEqual(
      codes.filter((code) => !german[code]),
      [],
    );
  });

  it('have no German for a code that does not exist', () => {
    const codes = Object.keys(catalogueFor('de').findings);
    assert.deepEqual(
      codes.filter((code) => !DOCS.includes(`\`${code}\``)),
      [],
    );
  });

  it("give a finding's own message only in English, and for a code that they do not know", () => {
    assert.match(findingIn({ code: 'no-key', message: 'Own words.' }, 'de'), /Schlüssel/);
    assert.equal(findingIn({ code: 'no-key', message: 'Own words.' }, 'en'), 'Own words.');
    assert.equal(findingIn({ code: 'constructor', message: 'Own words.' }, 'de'), 'Own words.');
  });

  it('are chosen by the language tag', () => {
    assert.deepEqual(['de', 'de-AT', 'den', 'fr-FR', ''].map(readLanguage), ['de', 'de', 'en', 'en', 'en']);
  });
});
