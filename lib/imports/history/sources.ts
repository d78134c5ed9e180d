// The programs and portals whose history files are read. Headings are matched as `toHeading` spells them, and labels
// as `toWords` does.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import type { RowKind } from '../settings';
import type { RegisterTable } from './labels';
import { reshapeEnergyDashboard, reshapeVolkszaehler, type Reshaper } from './reshape';

export interface Source {
  name: string;
  /** Turns a file that is no table of times into one. */
  reshaper?: Reshaper;

  /** The headings of the time, which may be spread over a date and a clock, and of an interval's end. */
  date?: RegExp;
  clock?: RegExp;
  endDate?: RegExp;
  endClock?: RegExp;
  /** The headings of the columns with numbers. */
  values: RegExp;
  /** Further headings without which the file is not from this source. */
  needs?: RegExp[];
  /** Likewise for a heading as it is written, where its punctuation matters. */
  title?: RegExp;
  /** The headings of cells that say which series a row belongs to. */
  keys?: RegExp;
  /** The headings of cells that name that series, if they are not the same. */
  tags?: RegExp;
  unit?: RegExp;
  /** A heading, and what stands under it when the value is an estimate. */
  estimate?: [heading: RegExp, cell: RegExp];

  /** Absent where it depends on what the user has stored. */
  kind?: RowKind;
  /** The length of an interval in a file that is too short to show it. */
  step?: number;
  /** Each interval begins where the one before ended, however long ago that was. */
  isContiguous?: true;
  /** Of local times. Absent for the database's own. */
  zone?: string;
  /** The separators with which a date has the day first. */
  dayFirstWith?: string;
  /** With these, the file tells what each series is, and the series that they do not name are left out. */
  registers?: RegisterTable;
  /** It has no other series of energy, so one that `registers` does not name is a fault. */
  namesAllEnergy?: true;
  /** A resting tariff has the amount 0, so an empty cell is a gap in the sum of the tariffs. */
  writesZeros?: true;
  /** The units, if the file names none. */
  units?: { energy: string; volume: string };
}

const QUARTER_HOUR_MS = 15 * MINUTE_MS;

// Dutch meters count the low tariff on register 1.
const DSMR_READER = {
  name: 'dsmr-reader',
  // The day's export goes on with costs and totals, whose headings begin alike.
  values:
    /^(?!.*(?:cost|kosten|price|prijs|reading|posit|stand|meting|lezing|time|tijd))(?:.*ele[ck]tri.*[12]|terug.*[12]|(?:verschil)?gas)/,
  needs: [/ele[ck]tri.*1.*(?:tari|diff|verschil)|ele[ck]tri.*tari.*1/, /(?=.*(?:return|terug)).*2/],
  kind: 'amounts-from',
  zone: 'Europe/Amsterdam',
  dayFirstWith: '-',
  writesZeros: true,
  units: { energy: 'kWh', volume: 'm³' },
  registers: [
    [/^(?=.*(?:return|terug)).*1/, { name: 'energyExportT1' }],
    [/^(?=.*(?:return|terug)).*2/, { name: 'energyExportT2' }],
    [/gas/, { name: 'volume', medium: 'gas' }],
    [/1/, { name: 'energyImportT1' }],
    [/2/, { name: 'energyImportT2' }],
  ],
} satisfies Source;

// A member of an energy community gets further columns, which divide these two.
const WIENER_NETZE = {
  name: 'wiener-netze',
  values: /kwh$/,
  step: QUARTER_HOUR_MS,
  zone: 'Europe/Vienna',
  registers: [
    [/\bverbrauch kwh$/, { name: 'energyImport' }],
    [/\beinspeis(?:er|ung) kwh$/, { name: 'energyExport' }],
  ],
} satisfies Source;

const INJECTION = '^(?:inject|einspeis)';
const OFFTAKE = '^(?:offtake|afname|prelevement|entnahme|abnahme)';
const DAY = String.raw`.*\b(?:day|dag|jour|tag)\b`;
const NIGHT = String.raw`.*\b(?:night|nacht|nuit)\b`;

export const SOURCES: readonly Source[] = [
  {
    name: 'home-assistant',
    date: /^last(?:changed|updated)$/,
    values: /^state$/,
    needs: [/^entityid$/],
    keys: /^entityid$/,
  },
  {
    name: 'home-assistant',
    reshaper: reshapeEnergyDashboard,
    date: /^start$/,
    values: /^amount$/,
    keys: /^(?:type|entity)$/,
    unit: /^unit$/,
    kind: 'amounts-from',
    registers: [
      [/^grid consumption (?!cost)/, { name: 'energyImport', isPart: true }],
      [/^grid return (?!compensation)/, { name: 'energyExport', isPart: true }],
      [/^gas consumption (?!cost)/, { medium: 'gas', isPart: true }],
      [/^water consumption (?!cost)/, { name: 'volume', medium: 'water', isPart: true }],
    ],
  },
  {
    name: 'volkszaehler',
    reshaper: reshapeVolkszaehler,
    date: /^end$/,
    values: /^value$/,
    keys: /^(?:title|uuid|consumption)$/,
    tags: /^(?:title|uuid)$/,
    isContiguous: true,
  },
  { ...DSMR_READER, date: /^(?:hourstart|begintijduur|(?:start|begin)uur|uur(?:start|begin))$/, step: HOUR_MS },
  {
    ...DSMR_READER,
    date: /^(?:date|datum|day|dag)$/,
    // A Dutch household's own table of totals can have the other headings too.
    needs: [...DSMR_READER.needs, /^totale?(?:cost|kosten)|diff$|verschil|dutchusers/],
    step: DAY_MS,
  },
  {
    name: 'netz-noe',
    date: /^messzeitpunkt$/,
    values: /kwh$/,
    needs: [/^(?:gemessener?)?(?:verbrauch|einspeisung|menge)kwh$/],
    // G and L1 are measured values.
    estimate: [/^(?:qualit.{0,2}t|ersatzwert)$/, /^(?!(?:g|l1|nein|0)?$)/i],
    kind: 'amounts-until',
    step: QUARTER_HOUR_MS,
    zone: 'Europe/Vienna',
    registers: [
      [/^(?:gemessener )?verbrauch kwh$/, { name: 'energyImport' }],
      [/^(?:(?:gemessene )?einspeisung|gemessene menge) kwh$/, { name: 'energyExport' }],
    ],
  },
  {
    ...WIENER_NETZE,
    date: /^datum$/,
    clock: /^zeitvon$/,
    endClock: /^zeitbis$/,
    kind: 'amounts-from',
  },
  { ...WIENER_NETZE, date: /^endeablesezeitraum$/, kind: 'amounts-until' },
  {
    name: 'fluvius',
    date: /^(?:from|van|du|de|von)(?:date|datum)$/,
    clock: /^(?:from|van|du|de|von)(?:time|tijdstip|heure|uhrzeit|zeit)$/,
    endDate: /^(?:until|to|tot|au|a|jusquau?|bis)(?:date|datum)$/,
    endClock: /^(?:until|to|tot|au|a|jusquau?|bis)(?:time|tijdstip|heure|uhrzeit|zeit)$/,
    values: /^volumen?$/,
    needs: [/^regist(?:er|re)$/],
    keys: /^regist(?:er|re)$/,
    unit: /^(?:unite?|eenheid|einheit)$/,
    estimate: [/valid/, /^(?:geschat|estim|gesch.{1,2}tzt)/i],
    kind: 'amounts-from',
    zone: 'Europe/Brussels',
    dayFirstWith: '-/',
    namesAllEnergy: true,
    // Belgian meters count the day on register 1. Only gas is given in m³.
    registers: [
      [new RegExp(INJECTION + DAY), { name: 'energyExportT1', isPart: true }],
      [new RegExp(INJECTION + NIGHT), { name: 'energyExportT2', isPart: true }],
      [new RegExp(`${INJECTION}(?!.*rea[ck]ti)`), { name: 'energyExport', isPart: true }],
      [new RegExp(OFFTAKE + DAY), { name: 'energyImportT1', isPart: true }],
      [new RegExp(OFFTAKE + NIGHT), { name: 'energyImportT2', isPart: true }],
      [new RegExp(`${OFFTAKE}.* m3?$`), { name: 'volume', medium: 'gas' }],
      [new RegExp(`${OFFTAKE}(?!.*rea[ck]ti)`), { name: 'energyImport', isPart: true }],
    ],
  },
  {
    name: 'influxdb',
    date: /^time$/,
    values: /^value$/,
    needs: [/^(?:table|field|measurement)$/],
    keys: /^(?:result|table|field|measurement|entityid)$/,
    tags: /^(?!(?:|result|table|start|stop|time|value)$)/,
  },
  {
    name: 'influxdb',
    date: /^time$/,
    values: /^(?!(?:name|tags)$)./,
    needs: [/^name$/],
    keys: /^(?:name|tags|entityid)$/,
  },
  // Chronograf joins the measurement, the function and the field in a heading.
  {
    name: 'influxdb',
    date: /^time$/,
    values: /./,
    title: /^[^\s.]+\.[a-z]\w*$/i,
  },
];

/** Any other table. Its times are found by their content. */
export const PLAIN_TABLE: Source = {
  name: 'table',
  values: /^(?!name$)/,
  keys: /^(?:meterid|entityid|sensor|register|obis)$/,
  unit: /^(?:unit|einheit|eenheid|unite)$/,
  estimate: [/^isestimate$/, /^(?:true|wahr|waar|1)$/i],
};
