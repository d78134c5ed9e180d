import type { VNode } from 'preact';
import type { RejectedSender } from '../../../lib/outputs/views/rejected-senders';
import { useWidget } from '../../common/client/context';
import { FindingText } from '../../common/client/controls';

const MOST_BANNERS = 3;

/** Beside meters that are read, those that may be a neighbour's are folded away. */
export function RejectedSenders({ senders, hasMeters }: { senders: RejectedSender[]; hasMeters: boolean }): VNode {
  const { words: catalogue, formats } = useWidget();
  const words = catalogue.meters;
  const banners = senders.filter(({ mayBeForeign }) => !hasMeters || !mayBeForeign).slice(0, MOST_BANNERS);
  const others = senders.filter((sender) => !banners.includes(sender));
  const describe = ({ name, at }: RejectedSender): string =>
    [name, words.lastHeard(formats.recent(at))].filter(Boolean).join(' · ');
  return (
    <div class="mp-stack mp-rejected">
      {banners.map((sender) => (
        <div key={sender.name} class="mp-banner mp-warn">
          <h3>{words.rejected}</h3>
          <p>
            <FindingText finding={sender.reason} />
          </p>
          <p class="mp-quiet">{describe(sender)}</p>
        </div>
      ))}
      {others.length > 0 && (
        <details>
          <summary class="mp-quiet">{words.rejectedCount(others.length)}</summary>
          <ul class="mp-list">
            {others.map((sender) => (
              <li key={sender.name}>
                <FindingText finding={sender.reason} /> <span class="mp-quiet">{describe(sender)}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </div>
  );
}
