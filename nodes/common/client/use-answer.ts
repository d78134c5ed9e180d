import { useEffect, useState } from 'preact/hooks';
import { useWidget } from './context';
import type { Fields } from './requests';

export interface Answered<Answer> {
  /** Undefined until the first has come. */
  answer: Answer | undefined;
  /** The answer is to earlier fields. It stays until the new one comes, so that no control loses the focus. */
  isStale: boolean;
}

const RETRY_MS = 5000;
/** A pause is at least this many times as long as the answer took, so that an open page cannot keep a small host busy. */
const REST_FACTOR = 4;

/** Asks now, whenever the fields change, and again after each pause while the page is in view. */
export function useAnswer<Answer>(
  action: string,
  fields: Fields,
  pauseAfter: (answer: Answer) => number,
): Answered<Answer> {
  const { requests, showProblem } = useWidget();
  const question = JSON.stringify([action, fields]);
  const [latest, setLatest] = useState<{ question: string; answer: Answer }>();
  useEffect(() => {
    const stopping = new AbortController();
    const { signal } = stopping;
    let timer: number | undefined;
    let isDue = false;
    async function ask(): Promise<void> {
      isDue = false;
      const startedAt = performance.now();
      const { result, problem } = await requests.send<Answer>(action, fields, signal);
      if (signal.aborted) return;
      showProblem(action, problem);
      if (problem === undefined) setLatest({ question, answer: result });
      const pauseMs = problem === undefined ? pauseAfter(result) : RETRY_MS;
      timer = window.setTimeout(askIfInView, Math.max(pauseMs, REST_FACTOR * (performance.now() - startedAt)));
    }
    function askIfInView(): void {
      isDue = true;
      if (!document.hidden) void ask();
    }
    document.addEventListener('visibilitychange', () => void (isDue && ask()), { signal });
    void ask();
    return () => {
      stopping.abort();
      clearTimeout(timer);
      showProblem(action);
    };
  }, [question]);
  return { answer: latest?.answer, isStale: latest?.question !== question };
}
