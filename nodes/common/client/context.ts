// What every widget has in the browser: its link to the node, its language, and a place for errors.
import type { Finding } from '../../../lib/core/findings';
import type { Page } from '../../../lib/outputs/paging';
import { findingIn, inLanguage, languageOf, PROOF_WORDS, type Language } from '../../../lib/outputs/wording';
import type { Proof } from '../../../lib/core/proof';
import type { WidgetLink } from '../widget';
import { button, fill, make, type Child } from './dom';
import { Formats } from './formats';
import baseStyle from './widget.css';

type Fields = Record<string, string | number | undefined>;

const WORDS = {
  offline: [
    'Node-RED does not answer. What is shown may be out of date.',
    'Node-RED antwortet nicht. Die Anzeige kann veraltet sein.',
  ],
  previous: ['Previous', 'Zurück'],
  next: ['Next', 'Weiter'],
} as const;

export class Context {
  readonly language: Language;
  readonly formats: Formats;
  private readonly stopping = new AbortController();
  private readonly problem = make('p', { className: 'mp-banner mp-bad', role: 'alert', hidden: true });

  constructor(
    private readonly root: HTMLElement,
    private readonly link: WidgetLink,
    private readonly style: string,
  ) {
    this.language = languageOf(link.language || navigator.language);
    this.formats = new Formats(this.language, link.timeZone);
  }

  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  /** Gives what stops the widget. */
  show(...children: Child[]): () => void {
    const widget = make(
      'div',
      { className: 'mp-widget', lang: this.language },
      make('style', '', baseStyle, this.style),
      this.problem,
      ...children,
    );
    fill(this.root, widget);
    // A theme does not say that it is dark, but its text is then light.
    const adapt = (): void =>
      void widget.classList.toggle('mp-dark', Number(/\d+/.exec(getComputedStyle(widget).color)?.[0]) > 127);
    adapt();
    setTimeout(adapt, 300);
    return () => {
      this.stopping.abort();
    };
  }

  /** A failure is shown, and gives undefined. */
  async ask<Result>(action: string, fields: Fields, body?: Blob): Promise<Result | undefined> {
    const query = new URLSearchParams(
      Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
    );
    const headers = { 'x-meterproof-token': this.link.token, 'content-type': 'application/octet-stream' };
    const { result, error } = await fetch(`${this.link.url}/${action}?${query.toString()}`, {
      method: 'POST',
      headers,
      body,
      signal: this.signal,
    })
      .then((response) => response.json() as Promise<{ result?: Result; error?: Finding }>)
      .catch(() => ({ result: undefined, error: { code: '', message: inLanguage(WORDS, this.language).offline } }));
    this.complain(error?.message);
    return result;
  }

  complain(message?: string): void {
    this.problem.hidden = message === undefined;
    this.problem.textContent = message ?? '';
  }

  /**
   * Asks now, and again after each pause while the page is in view. Gives what asks at once, for when `fields` have
   * changed. An answer is drawn only if it is the latest, and differs.
   */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows the action's answer
  follow<Result>(
    action: string,
    fields: () => Fields | undefined,
    pauseMs: number,
    draw: (result: Result) => void,
  ): () => void {
    let [turn, timer, drawn] = [0, 0, ''];
    const run = async (isForced: boolean): Promise<void> => {
      const [own, wanted] = [++turn, fields()];
      clearTimeout(timer);
      const result = wanted && (isForced || !document.hidden) ? await this.ask<Result>(action, wanted) : undefined;
      if (own !== turn || this.signal.aborted) return;
      timer = window.setTimeout(() => void run(false), pauseMs);
      // Drawing anew would close a list that the user has open.
      const isBusy =
        !isForced && document.activeElement instanceof HTMLSelectElement && this.root.contains(document.activeElement);
      if (result === undefined || isBusy || (!isForced && JSON.stringify(result) === drawn)) return;
      drawn = JSON.stringify(result);
      this.keepingFocus(() => {
        draw(result);
      });
    };
    void run(true);
    return () => void run(true);
  }

  proof(proof: Proof): HTMLElement {
    return make('span', `mp-proof mp-proof-${proof}`, inLanguage(PROOF_WORDS, this.language)[proof]);
  }

  finding(finding: Finding): string {
    return findingIn(finding, this.language);
  }

  /** A button with no action is off. */
  stepper(title: string, back: (() => void) | false, forth: (() => void) | false): HTMLElement {
    const { previous, next } = inLanguage(WORDS, this.language);
    const step = (sign: string, ariaLabel: string, action: (() => void) | false): HTMLElement =>
      button(sign, action || (() => undefined), { ariaLabel, disabled: !action });
    return make('div', 'mp-stepper', step('‹', previous, back), make('span', '', title), step('›', next, forth));
  }

  pager({ page, pages }: Page<unknown>, go: (page: number) => void): Child {
    return (
      pages > 1 &&
      this.stepper(
        `${page + 1} / ${pages}`,
        page > 0 && go.bind(null, page - 1),
        page < pages - 1 && go.bind(null, page + 1),
      )
    );
  }

  /** Whoever steers by keyboard keeps their place. */
  private keepingFocus(redraw: () => void): void {
    const controls = (): HTMLElement[] => [...this.root.querySelectorAll<HTMLElement>('button, input')];
    const place = controls().indexOf(document.activeElement as HTMLElement);
    redraw();
    controls()[place]?.focus({ preventScroll: true });
  }
}
