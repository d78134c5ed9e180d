import type { VNode } from 'preact';
import type { ChargeNotices, Excerpt } from '../../../lib/outputs/views/charge-notices';
import { useWidget } from '../../common/client/context';

interface NoticeProps<Item> {
  title: string;
  hint?: string;
  excerpt: Excerpt<Item>;
  describe: (item: Item) => (string | null)[];
}

/** One with a hint calls for something to be done. */
function Notice<Item>({ title, hint, excerpt: { items, more }, describe }: NoticeProps<Item>): VNode | null {
  const words = useWidget().words.charges;
  if (items.length === 0) return null;
  return (
    <details>
      <summary class={hint ? 'mp-warn' : ''}>{title}</summary>
      {hint && <p>{hint}</p>}
      <ul class="mp-list">
        {items.map((item, index) => (
          <li key={index}>{[item.meterName ?? words.noMeter, ...describe(item)].filter(Boolean).join(' · ')}</li>
        ))}
        {more > 0 && <li>{words.andMore(more)}</li>}
      </ul>
    </details>
  );
}

export function Notices({ notices: { open, waiting, outside } }: { notices: ChargeNotices }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.charges;
  return (
    <div class="mp-notices">
      <Notice
        title={words.openCount(open.items.length + open.more)}
        excerpt={open}
        describe={({ userName, at }) => [userName, words.openSince(formats.recent(at))]}
      />
      <Notice
        title={words.waitingCount(waiting.records)}
        hint={words.waitingHint}
        excerpt={waiting}
        describe={({ code, count, lastAt }) => [words.records(count), words.lastAt(formats.recent(lastAt)), code]}
      />
      <Notice
        title={words.outside(formats.billed(outside.energyWh))}
        hint={words.outsideHint}
        excerpt={outside}
        describe={({ from, to, energyWh }) => [
          `${formats.time(from, 'moment')} – ${formats.time(to, 'moment')}`,
          formats.billed(energyWh),
        ]}
      />
    </div>
  );
}
