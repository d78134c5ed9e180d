import type { VNode } from 'preact';
import type { Report, ReportKey, ReportRow } from '../../../lib/outputs/views/receipt-report';
import { useWidget, type Widget } from '../../common/client/context';
import { FindingText, ProofLabel } from '../../common/client/controls';
import { PagedTable } from '../../common/client/table';

const ROWS_ON_A_PAGE = 25;

function chooseHeadline(report: Report, { words: { check }, formats }: Widget): { tone: string; title: string } {
  const { count, billable, invoicesDiffering, proof, sumWh } = report;
  if (billable === 0) return { tone: 'bad', title: check.unbillable };
  if (billable < count) return { tone: 'bad', title: check.someUnbillable(count - billable, count) };
  if (invoicesDiffering > 0) return { tone: 'bad', title: check.invoiceDiffers };
  return { tone: proof === 'pinned-signature' ? 'good' : 'warn', title: `${check.billable}: ${formats.billed(sumWh)}` };
}

export function Verdict({ report, fileName }: { report: Report; fileName: string }): VNode {
  const widget = useWidget();
  const words = widget.words.check;
  const { count, billable, proof, sumWh, rows } = report;
  const { tone, title } = chooseHeadline(report, widget);
  const reason = count === 1 ? rows[0]?.reasons[0] : undefined;
  return (
    <div class={`mp-verdict mp-banner mp-${tone}`}>
      <h3>{title}</h3>
      <p>
        {reason ? (
          <FindingText finding={reason} />
        ) : (
          `${words.billableCount(billable, count)} · ${widget.formats.billed(sumWh)}`
        )}
      </p>
      {billable > 0 && (
        <p>
          <ProofLabel proof={proof} />
          {proof === 'signature' && ` · ${words.compare}`}
        </p>
      )}
      <p class="mp-quiet">{fileName}</p>
    </div>
  );
}

function RowVerdict({ row: { reasons, notOwed, invoiceDiffers } }: { row: ReportRow }): VNode {
  const words = useWidget().words.check;
  const finding = reasons[0] ?? notOwed;
  if (finding) {
    return (
      <span class={reasons[0] ? 'mp-bad' : 'mp-warn'}>
        <FindingText finding={finding} />
      </span>
    );
  }
  return invoiceDiffers ? (
    <span class="mp-bad">{words.invoiceDiffers}</span>
  ) : (
    <span class="mp-good">{words.billable}</span>
  );
}

function Rows({ rows }: { rows: ReportRow[] }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.check;
  const energy = (wh?: string | null): string | false => typeof wh === 'string' && formats.billed(wh);
  // As the meter signed it, since not every meter tells its zone.
  const time = (signed: string | null): string | undefined => signed?.slice(0, 16).replace('T', ' ');
  const hasInvoice = rows.some(({ invoicedWh }) => invoicedWh !== undefined);
  return (
    <PagedTable<ReportRow>
      label={words.charges}
      size={ROWS_ON_A_PAGE}
      rows={rows}
      columns={[
        { title: words.begin, type: 'time', cell: (row) => time(row.begin) },
        { title: words.end, type: 'time', cell: (row) => time(row.end) },
        { title: words.meter, type: 'text', cell: (row) => row.name },
        { title: words.user, type: 'text', cell: (row) => row.user },
        { title: words.signed, type: 'number', cell: (row) => energy(row.energyWh) },
        hasInvoice && { title: words.invoiced, type: 'number', cell: (row) => energy(row.invoicedWh) },
        { title: words.verdict, type: 'text', cell: (row) => <RowVerdict row={row} /> },
      ]}
    />
  );
}

function PublicKey({ meterId, publicKey, fingerprint, isPinned }: ReportKey): VNode {
  const words = useWidget().words.check;
  const notes = [meterId, `${words.fingerprint} ${fingerprint}`, isPinned && words.pinned];
  return (
    <div>
      <span class="mp-quiet">{notes.filter(Boolean).join(' · ')}</span>
      <code class="mp-key">{publicKey.toUpperCase().replace(/.{4}(?!$)/g, '$& ')}</code>
    </div>
  );
}

export function ReportDetails({ report: { count, rows, warnings, keys } }: { report: Report }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.check;
  return (
    <>
      {rows.some((row) => count > 1 || row.name !== null || row.begin !== null) && <Rows rows={rows} />}
      {count > rows.length && <p class="mp-quiet">{words.unlisted(formats.number(count - rows.length))}</p>}
      {warnings.length > 0 && (
        <div>
          <h4>{words.notes}</h4>
          <ul class="mp-notes mp-list">
            {warnings.map((warning) => (
              <li key={warning.code}>
                <FindingText finding={warning} />
                {count > 1 && <span class="mp-quiet"> ({warning.count}×)</span>}
              </li>
            ))}
          </ul>
        </div>
      )}
      {keys.length > 0 && (
        <div>
          <h4>{words.keys}</h4>
          {keys.map((key, index) => (
            <PublicKey key={index} {...key} />
          ))}
        </div>
      )}
    </>
  );
}
