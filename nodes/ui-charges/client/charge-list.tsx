import type { VNode } from 'preact';
import type { ChargeRow } from '../../../lib/outputs/views/charge-month';
import { useWidget } from '../../common/client/context';
import { FindingText, ProofLabel } from '../../common/client/controls';
import { DownloadButton } from '../../common/client/download';
import type { Formats } from '../../common/client/formats';
import { Table } from '../../common/client/table';
import { formatMoney } from './money';

function formatTimes(formats: Formats, { at, endAt }: ChargeRow): string {
  const begin = formats.time(at, 'moment');
  if (endAt === null) return begin;
  const isSameDay = formats.time(at, 'date') === formats.time(endAt, 'date');
  return `${begin} – ${formats.time(endAt, isSameDay ? 'clock' : 'moment')}`;
}

function Verdict({ row: { state, finding, proof } }: { row: ChargeRow }): VNode {
  const words = useWidget().words.charges;
  if (state === 'open') return <span>{words.isOpen}</span>;
  if (!finding) return state === 'owed' ? <ProofLabel proof={proof} /> : <span class="mp-warn">{words.notOwed}</span>;
  return (
    <span class={state === 'unbillable' ? 'mp-bad' : 'mp-warn'}>
      <FindingText finding={finding} />
    </span>
  );
}

export function ChargeList({ rows }: { rows: ChargeRow[] }): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.charges;
  function showEnergy({ energyWh, state }: ChargeRow): VNode | string | null {
    if (energyWh === null) return null;
    return state === 'owed' ? formats.billed(energyWh) : <s>{formats.billed(energyWh)}</s>;
  }
  return (
    <Table<ChargeRow>
      label={words.charges}
      className="mp-charges"
      rows={rows}
      rowKey={({ id }) => id}
      columns={[
        { title: words.time, type: 'time', cell: (row) => formatTimes(formats, row) },
        { title: words.meter, type: 'text', cell: (row) => row.meterName },
        { title: words.user, type: 'text', cell: (row) => row.userName },
        { title: words.energy, type: 'number', cell: showEnergy },
        rows.some(({ money }) => money) && {
          title: words.amount,
          type: 'number',
          cell: ({ money }) => money && formatMoney(widget, money),
        },
        { title: words.verdict, type: 'text', cell: (row) => <Verdict row={row} /> },
        {
          title: words.documents,
          type: 'buttons',
          cell: (row) => (
            <DownloadButton
              action="receipt"
              fields={{ id: row.id }}
              label={words.receipt}
              subject={formatTimes(formats, row)}
            />
          ),
        },
      ]}
    />
  );
}
