// The span's sums, and whether they are a lot.
import type { ComponentChildren, VNode } from 'preact';
import { HOUR_MS } from '../../../lib/core/time';
import type { Comparison } from '../../../lib/outputs/views/comparisons';
import type { Detail } from '../../../lib/outputs/views/detail';
import type { CostRow } from '../../../lib/store/history/cost';
import { useWidget, type Widget } from '../../common/client/context';
import { FindingText } from '../../common/client/controls';
import { formatCost, formatUsage, markEstimate, UNKNOWN } from './texts';

/** Readings that end this long before the present have stopped. */
const STOPPED_MS = 2 * HOUR_MS;

interface SumProps {
  name: string;
  title: string;
  text: string;
  children?: ComponentChildren;
}

export function Sum({ name, title, text, children }: SumProps): VNode {
  return (
    <div class={`mp-sum mp-sum-${name}`}>
      <dt class="mp-quiet">{title}</dt>
      <dd>
        <b>{text}</b>
        <span class="mp-quiet">{children}</span>
      </dd>
    </div>
  );
}

function Against({ comparison, unit }: { comparison: Comparison; unit: string }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.meters;
  const { against, change, isEstimate, isUpToSamePoint } = comparison;
  const text = change === null ? UNKNOWN : markEstimate(formats.change(change), isEstimate);
  return (
    <Sum name="earlier" title={words.against[against]} text={text}>
      {(isUpToSamePoint ? words.usedByThen : words.usedThen)(formatUsage(formats, comparison, unit))}
    </Sum>
  );
}

function describeCost({ words: { meters: words } }: Widget, { standing, credit }: CostRow): string {
  return [Number(standing) !== 0 && words.withStanding, Number(credit) !== 0 && words.lessCredit]
    .filter(Boolean)
    .join(', ');
}

/** Where the readings begin or stop within the span, its sum is not the whole span's. */
function describeCover({ words: { meters: words }, formats }: Widget, { from, to, known, bars }: Detail): string {
  const hasStopped = known.to < to && known.to < Date.now() - STOPPED_MS;
  // As between an import and the meter's own readings.
  const hasGaps = bars.some(
    ({ start, end, used }) => start >= known.from && end <= known.to && (used?.isPartial ?? true),
  );
  const limits = [
    known.from > from && words.since(formats.recent(known.from)),
    hasStopped && words.until(formats.recent(known.to)),
    hasGaps && words.withGaps,
  ];
  return limits.filter(Boolean).join(' ');
}

export function Summary({ detail }: { detail: Detail }): VNode {
  const widget = useWidget();
  const { formats } = widget;
  const words = widget.words.meters;
  const { used, exported, cost, unit, comparisons } = detail;
  return (
    <dl class="mp-summary">
      {used && (
        <Sum name="used" title={words.used} text={formatUsage(formats, used, unit)}>
          {describeCover(widget, detail)}
        </Sum>
      )}
      {Boolean(exported?.value) && (
        <Sum name="exported" title={words.exported} text={formatUsage(formats, exported, 'Wh')} />
      )}
      {cost && (
        <Sum name="cost" title={words.cost} text={formatCost(widget, cost)}>
          {cost.reason ? <FindingText finding={cost.reason} /> : describeCost(widget, cost)}
        </Sum>
      )}
      {comparisons.map((comparison) => (
        <Against key={comparison.against} comparison={comparison} unit={unit} />
      ))}
    </dl>
  );
}
