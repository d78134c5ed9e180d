import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargeMonth, Selection, Share } from '../../../lib/outputs/views/charge-month';
import { useWidget } from '../../common/client/context';
import { Pager, Stepper } from '../../common/client/controls';
import { defineWidget } from '../../common/client/start';
import { useAnswer } from '../../common/client/use-answer';
import { ChargeList } from './charge-list';
import style from './charges.css';
import { formatMoney } from './money';
import { Notices } from './notices';
import { Sums } from './sums';

const REFRESH_MS = 10_000;

interface FilterProps {
  label: string;
  /** What the charges that name none are called. */
  unnamed: string;
  shares: readonly Share[];
  chosen: string | undefined;
  onChoose: (key: string | undefined) => void;
}

/** An option's value is its key behind this, since the empty key is a choice too. */
const KEY_PREFIX = '=';

function Filter({ label, unnamed, shares, chosen, onChoose }: FilterProps): VNode {
  const isListed = chosen === undefined || shares.some(({ key }) => key === chosen);
  const choices = [...shares, ...(isListed ? [] : [{ key: chosen, name: chosen }])];
  choices.sort((left, right) => left.name.localeCompare(right.name, undefined, { numeric: true }));
  return (
    <select
      class="mp-field"
      aria-label={label}
      value={chosen === undefined ? '' : KEY_PREFIX + chosen}
      onChange={({ currentTarget: { value } }) => {
        onChoose(value === '' ? undefined : value.slice(KEY_PREFIX.length));
      }}
    >
      <option value="">{label}</option>
      {choices.map(({ key, name }) => (
        <option key={key} value={KEY_PREFIX + key}>
          {name || unnamed}
        </option>
      ))}
    </select>
  );
}

function Total({ sum: { owed, leftOut, wh, money } }: Pick<ChargeMonth, 'sum'>): VNode {
  const widget = useWidget();
  const words = widget.words.charges;
  return (
    <p class="mp-total">
      <b>{widget.formats.billed(wh)}</b> {money?.amount && <b>{formatMoney(widget, money)}</b>}{' '}
      <span>{words.owedCount(owed)}</span> {money?.amount === null && <span class="mp-warn">{words.priceMissing}</span>}{' '}
      {leftOut > 0 && <span class="mp-bad">{words.notOwedCount(leftOut)}</span>}
    </p>
  );
}

function Charges(): VNode | null {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.charges;
  const [selection, setSelection] = useState<Selection & { page?: number }>({});
  const { answer: month, isStale } = useAnswer<ChargeMonth>('month', { ...selection }, () => REFRESH_MS);
  if (!month) return null;
  const select = (changes: typeof selection): void => {
    setSelection({ ...selection, page: 0, ...changes });
  };
  const goTo = (at: number | null): (() => void) | undefined => (at === null ? undefined : select.bind(null, { at }));
  return (
    <>
      <div class="mp-bar">
        <Stepper label={words.month} onBack={goTo(month.earlier)} onForth={goTo(month.later)}>
          {formats.time(month.from, 'month')}
        </Stepper>
        <div class="mp-group">
          <Filter
            label={words.allUsers}
            unnamed={words.nobody}
            shares={month.people}
            chosen={selection.user}
            onChoose={(user) => {
              select({ user });
            }}
          />
          <Filter
            label={words.allMeters}
            unnamed={words.noMeter}
            shares={month.meters}
            chosen={selection.meterId}
            onChoose={(meterId) => {
              select({ meterId });
            }}
          />
        </div>
      </div>
      <div class="mp-stack mp-month" aria-busy={isStale}>
        {month.count > 0 ? <Total sum={month.sum} /> : <p>{words.empty}</p>}
        <Notices notices={month.notices} />
        <Sums month={month} />
        {month.count > 0 && (
          <div>
            <ChargeList rows={month.items} />
            <Pager
              label={words.charges}
              page={month}
              onTurn={(page) => {
                select({ page });
              }}
            />
          </div>
        )}
        {month.statements.some(({ number }) => number !== null) && month.items.some(({ money }) => money) && (
          <p class="mp-quiet">{words.issuedNote}</p>
        )}
      </div>
    </>
  );
}

export const start = defineWidget(Charges, style);
