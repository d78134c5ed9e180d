import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Report } from '../../../lib/outputs/views/receipt-report';
import { useWidget } from '../../common/client/context';
import { defineWidget } from '../../common/client/start';
import { MOST_UPLOAD_MIB } from '../../common/widget-link';
import style from './check.css';
import { ReportDetails, Verdict } from './report';

/** Checks the file again whenever it or the key changes. */
function useReport(file: File | undefined, publicKey: string): Report | 'working' | undefined {
  const { words, requests, showProblem } = useWidget();
  const [checked, setChecked] = useState<{ file: File; publicKey: string; report?: Report }>();
  useEffect(() => {
    if (!file) return undefined;
    const stopping = new AbortController();
    const checking =
      file.size > MOST_UPLOAD_MIB * 2 ** 20
        ? Promise.resolve({ result: undefined, problem: words.problems.fileSize(MOST_UPLOAD_MIB) })
        : requests.send<Report>('check', { publicKey: publicKey || undefined }, stopping.signal, file);
    showProblem('check');
    void checking.then(({ result, problem }) => {
      if (stopping.signal.aborted) return;
      showProblem('check', problem);
      setChecked({ file, publicKey, report: result });
    });
    return () => {
      stopping.abort();
    };
  }, [file, publicKey]);
  if (!file) return undefined;
  return checked?.file === file && checked.publicKey === publicKey ? checked.report : 'working';
}

function ReceiptCheck(): VNode {
  const words = useWidget().words.check;
  const [file, setFile] = useState<File>();
  const [publicKey, setPublicKey] = useState('');
  const report = useReport(file, publicKey);
  function takeFile(picker: HTMLInputElement): void {
    setFile(picker.files?.[0] ?? file);
    // So that the same file can be chosen again after it was edited.
    picker.value = '';
  }
  return (
    <>
      <div class="mp-drop">
        <b>{words.drop}</b>
        <span class="mp-quiet">{words.fileTypes(MOST_UPLOAD_MIB)}</span>
        <input
          type="file"
          title=""
          aria-label={words.drop}
          onChange={({ currentTarget }) => {
            takeFile(currentTarget);
          }}
        />
      </div>
      <div role="status">
        {report === 'working' ? words.working : report && <Verdict report={report} fileName={file?.name ?? ''} />}
      </div>
      {typeof report === 'object' && <ReportDetails report={report} />}
      <label class="mp-own-key">
        <span class="mp-quiet">{words.ownKey}</span>
        <input
          class="mp-field"
          spellcheck={false}
          onChange={({ currentTarget }) => {
            setPublicKey(currentTarget.value.trim());
          }}
        />
      </label>
    </>
  );
}

export const start = defineWidget(ReceiptCheck, style);
