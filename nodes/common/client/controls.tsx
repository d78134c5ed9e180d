import type { ComponentChildren, VNode } from 'preact';
import type { Finding } from '../../../lib/core/findings';
import type { Proof } from '../../../lib/core/proof';
import type { Page } from '../../../lib/outputs/views/paging';
import { findingIn } from '../../../lib/outputs/wording';
import { useWidget } from './context';

interface StepperProps {
  /** What it steps through, for a screen reader. */
  label: string;
  children: ComponentChildren;
  /** A button without one is off. */
  onBack: (() => void) | undefined;
  onForth: (() => void) | undefined;
}

/** Its buttons are never `disabled`, which would take the focus from one that has reached the end. */
export function Stepper({ label, children, onBack, onForth }: StepperProps): VNode {
  const { previous, next } = useWidget().words.paging;
  return (
    <div class="mp-stepper" role="group" aria-label={label}>
      <button type="button" class="mp-button" aria-label={previous} aria-disabled={!onBack} onClick={onBack}>
        ‹
      </button>
      <span aria-live="polite">{children}</span>
      <button type="button" class="mp-button" aria-label={next} aria-disabled={!onForth} onClick={onForth}>
        ›
      </button>
    </div>
  );
}

interface PagerProps {
  label: string;
  page: Page<unknown>;
  onTurn: (page: number) => void;
}

export function Pager({ label, page: { page, size, count }, onTurn }: PagerProps): VNode | null {
  const { words, formats } = useWidget();
  if (count <= size) return null;
  const last = Math.min(count, (page + 1) * size);
  return (
    <div class="mp-pager">
      <Stepper
        label={label}
        onBack={page > 0 ? onTurn.bind(null, page - 1) : undefined}
        onForth={last < count ? onTurn.bind(null, page + 1) : undefined}
      >
        {words.paging.range(formats.number(page * size + 1), formats.number(last), formats.number(count))}
      </Stepper>
    </div>
  );
}

interface ChoicesProps<Choice extends string> {
  label: string;
  choices: readonly Choice[];
  titles: Record<Choice, string>;
  chosen: Choice;
  onChoose: (choice: Choice) => void;
  look: 'buttons' | 'tabs';
}

export function Choices<Choice extends string>(props: ChoicesProps<Choice>): VNode {
  const { label, choices, titles, chosen, onChoose, look } = props;
  return (
    <div class={`mp-choices mp-${look}`} role="group" aria-label={label}>
      {choices.map((choice) => (
        <button key={choice} type="button" aria-pressed={choice === chosen} onClick={onChoose.bind(null, choice)}>
          {titles[choice]}
        </button>
      ))}
    </div>
  );
}

export function ProofLabel({ proof }: { proof: Proof }): VNode {
  return <span class={`mp-proof mp-proof-${proof}`}>{useWidget().words.proof[proof]}</span>;
}

export function FindingText({ finding }: { finding: Finding }): VNode {
  return <>{findingIn(finding, useWidget().language)}</>;
}
