// What a person needs to know of a checked file: the verdict, a row for each charge, each warning once, and the keys.
import type { Charge } from '../../billing/judge';
import { addDecimals } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import { weakest, type Proof } from '../../core/proof';
import { computeFingerprint, type PublicKey } from '../../crypto/public-key';
import { whyNotOwed } from '../../billing/invoice';

export interface ReportRow extends Pick<Charge, 'begin' | 'end' | 'user' | 'energyWh' | 'invoicedWh' | 'reasons'> {
  name: string | null;
  invoiceDiffers: boolean;
  /** Why a billable charge is not in the sum. */
  notOwed?: Finding;
}

export interface ReportKey {
  meterId: string | null;
  /** SPKI as hex. */
  publicKey: string;
  fingerprint: string;
  isPinned: boolean;
}

export interface Report {
  count: number;
  billable: number;
  invoicesDiffering: number;
  /** Of the billable charges, without discharges and credit notes. */
  sumWh: string;
  proof: Proof;
  /** Those that need a look come first. */
  rows: ReportRow[];
  warnings: (Finding & { count: number })[];
  keys: ReportKey[];
}

const MOST_ROWS = 1000;
const MOST_KEYS = 50;

const invoiceDiffers = ({ warnings }: Charge): boolean => warnings.some(({ code }) => code === 'invoice-differs');

function listKeys(charges: readonly Charge[]): ReportKey[] {
  const keys = new Map<string, ReportKey>();
  for (const { meterId, signature } of charges.flatMap(({ records }) => records)) {
    const { publicKey, status, keySource } = signature ?? {};
    if (
      publicKey === undefined ||
      status !== 'valid' ||
      keys.size >= MOST_KEYS ||
      keys.has(`${publicKey} ${meterId ?? ''}`)
    )
      continue;
    const fingerprint = computeFingerprint({ spki: publicKey } as PublicKey);
    keys.set(`${publicKey} ${meterId ?? ''}`, { meterId, publicKey, fingerprint, isPinned: keySource === 'pinned' });
  }
  return [...keys.values()];
}

export function buildReport(charges: readonly Charge[], nameOf: (meterId: string) => string): Report {
  const good = charges.filter(({ billable }) => billable);
  const warnings = new Map<string, Report['warnings'][number]>();
  // A differing invoice is shown in its own row.
  for (const warning of charges.flatMap((charge) => charge.warnings).filter(({ code }) => code !== 'invoice-differs')) {
    const first = warnings.get(warning.code) ?? { ...warning, count: 0 };
    warnings.set(warning.code, { ...first, count: first.count + 1 });
  }
  const needsLook = (charge: Charge): boolean => !charge.billable || invoiceDiffers(charge);
  const rows = [...charges.filter(needsLook), ...charges.filter((charge) => !needsLook(charge))]
    .slice(0, MOST_ROWS)
    .map((charge) => {
      const { meterId, begin, end, user, energyWh, invoicedWh, reasons } = charge;
      return {
        name: meterId && nameOf(meterId),
        begin,
        end,
        user,
        energyWh,
        invoicedWh,
        reasons,
        invoiceDiffers: invoiceDiffers(charge),
        notOwed: whyNotOwed(charge),
      };
    });
  return {
    count: charges.length,
    billable: good.length,
    invoicesDiffering: charges.filter(invoiceDiffers).length,
    sumWh: good.filter(({ isOwed }) => isOwed).reduce((sum, { energyWh }) => addDecimals(sum, energyWh ?? '0'), '0'),
    proof: weakest(good.map(({ proof }) => proof)),
    rows,
    warnings: [...warnings.values()],
    keys: listKeys(charges),
  };
}
