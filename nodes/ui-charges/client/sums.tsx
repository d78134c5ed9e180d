// Each person's statement, and each meter's sum.
import type { VNode } from 'preact';
import type { ChargeMonth, Share, StatementRow } from '../../../lib/outputs/views/charge-month';
import { useWidget } from '../../common/client/context';
import { DownloadButton } from '../../common/client/download';
import { PagedTable } from '../../common/client/table';
import { formatMoney } from './money';

const ROWS_ON_A_PAGE = 10;

function Documents({ month, row: { user, name, number } }: { month: ChargeMonth; row: StatementRow }): VNode {
  const words = useWidget().words.charges;
  const fields = { month: month.month, user, meterId: month.selection.meterId, number: number ?? undefined };
  const labels = { html: words.print, csv: 'CSV', zip: 'ZIP' };
  return (
    <>
      {Object.entries(labels).map(([form, label]) => (
        <DownloadButton
          key={form}
          action="statement"
          fields={{ ...fields, form }}
          label={label}
          subject={name || words.nobody}
          opensTab={form === 'html'}
        />
      ))}
    </>
  );
}

function Statements({ month }: { month: ChargeMonth }): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.charges;
  const showEnergy = ({ energyWh, monthWh }: StatementRow): VNode => (
    <span>
      {formats.billed(energyWh)}
      {monthWh !== undefined && <span class="mp-quiet mp-note">{words.monthEnergy(formats.billed(monthWh))}</span>}
    </span>
  );
  const showNumber = ({ number }: StatementRow): VNode | string =>
    number === null ? <span class="mp-quiet">{words.notIssued}</span> : words.issued(String(number));
  return (
    <PagedTable<StatementRow>
      label={words.byUser}
      className="mp-statements"
      size={ROWS_ON_A_PAGE}
      rows={month.statements}
      rowKey={({ user, number }) => `${number ?? ''} ${user}`}
      columns={[
        { title: words.user, type: 'text', cell: ({ name }) => name || words.nobody },
        { title: words.energy, type: 'number', cell: showEnergy },
        month.statements.some(({ money }) => money) && {
          title: words.amount,
          type: 'number',
          cell: ({ money }) => money && formatMoney(widget, money),
        },
        { title: words.statement, type: 'number', cell: showNumber },
        { title: words.documents, type: 'buttons', cell: (row) => <Documents month={month} row={row} /> },
      ]}
    />
  );
}

export function Sums({ month }: { month: ChargeMonth }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.charges;
  // A single meter's sum is the month's.
  const hasSeveral = month.selection.meterId === undefined && month.meters.length > 1;
  return (
    <div class="mp-sums">
      {month.statements.length > 0 && <Statements month={month} />}
      {hasSeveral && (
        <PagedTable<Share>
          label={words.byMeter}
          className="mp-meter-sums"
          size={ROWS_ON_A_PAGE}
          rows={month.meters}
          columns={[
            { title: words.meter, type: 'text', cell: ({ name }) => name || words.noMeter },
            { title: words.charges, type: 'number', cell: ({ count }) => formats.number(count) },
            { title: words.energy, type: 'number', cell: ({ wh }) => formats.billed(wh) },
          ]}
        />
      )}
    </div>
  );
}
