// Forms of each price source that the corpus lacks.
const assert = require('node:assert/strict');
const { assertRefused, read } = require('../../support/imports');

const START = Date.UTC(2025, 10, 1);
const at = (minute) => new Date(START + 60_000 * minute).toISOString();

/** The currency, then each price as `from-to price`, in minutes. */
async function prices(document, settings) {
  const found = await read(document, settings);
  const minute = (time) => (time - START) / 60_000;
  return [found.currency, ...found.prices.map(({ start, end, price }) => `${minute(start)}-${minute(end)} ${price}`)];
}

function entsoeSeries({ sequence, curve = 'A03', minutes = 15, area = 'DE' }, points) {
  const name = 'classificationSequence_AttributeInstanceComponent.position';
  const list = Object.entries(points).map(
    ([position, price]) => `<Point><position>${position}</position><price.amount>${price}</price.amount></Point>`,
  );
  return `<TimeSeries><in_Domain.mRID codingScheme="A01">${area}</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>
    <price_Measure_Unit.name>MWH</price_Measure_Unit.name>${sequence ? `<${name}>${sequence}</${name}>` : ''}
    <curveType>${curve}</curveType><Period><timeInterval><start>${at(0)}</start><end>${at(60)}</end></timeInterval>
    <resolution>PT${minutes}M</resolution>${list.join('')}</Period></TimeSeries>`;
}

const entsoe = (...series) =>
  `<Publication_MarketDocument><type>A44</type>${series.join('')}</Publication_MarketDocument>`;

describe('prices', () => {
  it('without ends never cover a missing one, and follow the change from hours to quarters', async () => {
    const minutes = [0, 60, 120, 135, 150, 210, 225];
    const document = {
      unix_seconds: minutes.map((minute) => START / 1000 + 60 * minute),
      price: [1, 2, 3, null, -5, 0, 1e-7],
      unit: 'EUR / MWh',
    };
    assert.deepEqual(await prices(document), [
      'EUR',
      '0-60 0.001',
      '60-120 0.002',
      '120-135 0.003',
      '150-165 -0.005',
      '210-225 0',
      '225-240 0.0000000001',
    ]);
  });

  it('of Tibber may lack the outer data, and several homes need a choice', async () => {
    const home = (appNickname, total) => ({
      appNickname,
      currentSubscription: {
        priceInfo: { today: [0, 15].map((minute) => ({ startsAt: at(minute), total, currency: 'SEK' })), tomorrow: [] },
      },
    });
    const expected = ['SEK', '0-15 0.3', '15-30 0.3'];
    assert.deepEqual(await prices({ viewer: { home: home('A', 0.1 + 0.2) } }), expected);
    assert.deepEqual(await prices({ viewer: { homes: [{ currentSubscription: null }, home('A', 0.3)] } }), expected);
    const two = { data: { viewer: { homes: [home('A', 1), home('B', 0.3)] } } };
    await assertRefused(two, {}, 'import-unclear', /"A", "B". Set area/);
    assert.deepEqual(await prices(two, { area: 'b' }), expected);
    await assertRefused({ viewer: { home: home('A') } }, {}, 'import-malformed', /^Price 1: It has no price/);
  });

  it('of Energinet may be hours, in several areas and currencies', async () => {
    const records = ['DK1', 'DK2'].map((PriceArea, index) => ({
      HourUTC: at(0).slice(0, 19),
      PriceArea,
      SpotPriceEUR: 10 + index,
      SpotPriceDKK: 75 + index,
    }));
    await assertRefused({ records }, {}, 'import-unclear', /Set area/);
    await assertRefused({ records }, { area: 'NO2' }, 'import-unclear', /"DK1", "DK2"/);
    await assertRefused({ records }, { currency: 'SEK' }, 'import-unclear', /Set currency to EUR or DKK/);
    assert.deepEqual(await prices({ records }, { area: 'DK2', currency: 'dkk' }), ['DKK', '0-60 0.076']);
  });

  it('of Nord Pool are in the currency that the document names', async () => {
    const document = {
      currency: 'NOK',
      multiAreaEntries: [{ deliveryStart: at(0), deliveryEnd: at(15), entryPerArea: { NO1: 1, NO2: 2 } }],
    };
    assert.deepEqual(await prices(document, { area: 'NO2', currency: 'EUR' }), ['NOK', '0-15 0.002']);
  });

  it('of an older evcc are wrapped, and take the currency that is set', async () => {
    const document = { result: { rates: [{ start: at(0), end: at(480), price: 0.25 }] } };
    assert.deepEqual(await prices(document, { currency: 'CHF' }), ['CHF', '0-480 0.25']);
  });

  it("of Home Assistant's sensor may be for a MWh, and tomorrow's count only once they are valid", async () => {
    const hour = (minute) => [{ start: at(minute), end: at(minute + 60), value: 50 }];
    const attributes = {
      unit: 'MWh',
      currency: 'EUR',
      raw_today: hour(0),
      raw_tomorrow: hour(60),
      tomorrow_valid: false,
    };
    assert.deepEqual(await prices(attributes), ['EUR', '0-60 0.05']);
  });

  it('of ENTSO-E repeat only on curve A03, and are never those of the second auction', async () => {
    assert.deepEqual(await prices(entsoe(entsoeSeries({ curve: 'A01' }, { 1: 10, 4: 20 }))), [
      'EUR',
      '0-15 0.01',
      '45-60 0.02',
    ]);
    const both = entsoe(
      entsoeSeries({ sequence: 1, minutes: 60 }, { 1: 10 }),
      entsoeSeries({ sequence: 2 }, { 1: 99 }),
    );
    assert.deepEqual(await prices(both), ['EUR', '0-60 0.01']);
    await assertRefused(entsoe(entsoeSeries({ sequence: 2 }, { 1: 99 })), {}, 'import-empty', /another auction/);
    await assertRefused(entsoe(entsoeSeries({}, { 5: 1 })), {}, 'import-malformed', /position/);
    const refusal =
      '<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason></Acknowledgement_MarketDocument>';
    await assertRefused(refusal, {}, 'import-empty', /No matching data/);
  });

  it('are refused as a whole for one that is bad', async () => {
    const row = (from, to, more) => ({
      start_timestamp: START + 60_000 * from,
      end_timestamp: START + 60_000 * to,
      marketprice: 1,
      unit: 'Eur/MWh',
      ...more,
    });
    for (const [second, pattern] of [
      [row(60, 120, { marketprice: '' }), /^Price 2: "" is no price/],
      [row(60, 120, { unit: 'Eur/barrel' }), /no unit/],
      [row(60, 120, { start_timestamp: '2025-11-01T01:00' }), /no time with a zone/],
      [row(60, 60), /end does not fit/],
      [row(30, 90), /overlaps/],
      [row(0, 60, { end_timestamp: undefined }), /overlaps/],
      [row(60, 120, { unit: 'CHF/MWh' }), /mixes/],
    ])
      await assertRefused({ data: [row(0, 60), second] }, {}, 'import-malformed', pattern);
    await assertRefused({ object: 'list', data: [] }, {}, 'import-empty', /not be published yet/);
  });
});
