import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Download } from '../widget-link';
import { useWidget } from './context';
import type { Fields } from './requests';

/** Long enough for the browser to have read the file. */
const URL_LIFE_MS = 60_000;

function createUrl({ type, base64 }: Download): string {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const url = URL.createObjectURL(new Blob([bytes], { type }));
  setTimeout(URL.revokeObjectURL.bind(URL), URL_LIFE_MS, url);
  return url;
}

interface DownloadProps {
  action: string;
  fields: Fields;
  label: string;
  /** Tells a screen reader which of several equal buttons this is. */
  subject?: string;
  /** The file is shown in a new tab, and only saved if none can be opened. */
  opensTab?: boolean;
}

export function DownloadButton({ action, fields, label, subject, opensTab }: DownloadProps): VNode {
  const { requests, showProblem } = useWidget();
  const [isBusy, setBusy] = useState(false);
  async function download(): Promise<void> {
    if (isBusy) return;
    // Opened within the click, or it would count as a pop-up.
    const tab = opensTab ? window.open() : null;
    setBusy(true);
    const { result, problem } = await requests.send<Download>(action, fields);
    setBusy(false);
    showProblem('download', problem);
    if (!result) tab?.close();
    else if (tab) tab.location.href = createUrl(result);
    else Object.assign(document.createElement('a'), { href: createUrl(result), download: result.name }).click();
  }
  return (
    <button
      type="button"
      class="mp-button"
      aria-label={subject && `${label}: ${subject}`}
      aria-disabled={isBusy}
      onClick={() => void download()}
    >
      {label}
    </button>
  );
}
