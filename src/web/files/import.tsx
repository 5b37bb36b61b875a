import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { printable } from '../../address/printable.js';
import type { ImportedJson } from '../../api/schemas/plan.js';
import { Field, useTask, useTexts } from '../forms.js';
import { useLive } from '../live.js';
import { Card, Notice } from '../parts.js';
import { href } from '../place.js';
import { count, few, number } from '../words.js';
import { Preview } from './preview.js';

/**
 * These are the daemon's size limits for an import. The page checks them too, because reading a huge file
 * that was dropped by mistake, such as a video, would stall the tab.
 */
const MOST_MIB = { one: 64, several: 48 };

/**
 * Copies the files into memory, so that the import uses exactly what was previewed, even if a file is saved
 * again in between.
 */
async function copied(files: readonly File[]): Promise<File[]> {
  const [most, what] =
    files.length === 1 ? [MOST_MIB.one, 'The file is'] : [MOST_MIB.several, 'Together the files are'];
  if (files.reduce((sum, { size }) => sum + size, 0) > most * 2 ** 20)
    throw new Error(`${what} larger than ${most} MiB; import the plan in parts`);
  return Promise.all(
    files.map(async (file) => {
      const bytes = await file.arrayBuffer().catch(() => {
        throw new Error(
          `"${file.name}" cannot be read. Choose it again, or if it is a folder, the files in it`,
        );
      });
      return new File([bytes], file.name);
    }),
  );
}

export function Import(): JSX.Element {
  const { client, refresh } = useLive();
  const [files, setFiles] = useState<readonly File[]>([]);
  const [options, field] = useTexts({ encoding: '', sheet: '' });
  const [result, setResult] = useState<{ answer: ImportedJson; isMade: boolean; options: typeof options }>();
  const [progress, setProgress] = useState('');
  const [isOver, setOver] = useState(false);
  const { isBusy, failure, run } = useTask();

  const send = (given: readonly File[], used: typeof options, how: 'preview' | 'whole' | 'partial'): void => {
    if (isBusy || given.length === 0) return;
    setFiles(given);
    setResult(undefined);
    setProgress('Sending…');
    void run(async () => {
      const flags = {
        'dry-run': `${how === 'preview'}`,
        partial: `${how === 'partial'}`,
        rows: 'true',
      } as const;
      const read = how === 'preview' ? await copied(given) : given;
      setFiles(read);
      const answer = await client.importPlan(read, { ...used, ...flags }, ({ stage, streams }) =>
        setProgress(
          stage === 'reading'
            ? 'Reading…'
            : `${stage === 'saving' ? 'Saving' : 'Checking'} ${count(streams, 'stream')}…`,
        ),
      );
      // The import can fail although its preview passed, if the leases changed meanwhile. Its answer is then
      // shown as a new preview.
      setResult({ answer, isMade: how !== 'preview' && !answer.failed, options: used });
      refresh();
    });
  };
  // A file may be dropped anywhere on the page, because the browser would leave the page to open a file that
  // missed the drop area.
  useLayoutEffect(() => {
    const stop = new AbortController();
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      const follow = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        setOver(type === 'dragover');
        if (type === 'drop') send([...event.dataTransfer.files], options, 'preview');
      };
      addEventListener(type, follow, stop);
    }
    return () => stop.abort();
  });
  const choose = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    send([...(input.files ?? [])], options, 'preview');
    // The input is cleared, so that the user can choose the same file again after correcting it.
    input.value = '';
  };
  const readAgain = (event: Event): void => {
    event.preventDefault();
    send(files, options, 'preview');
  };

  return (
    <Card title="Import">
      <label class={`drop ${isOver ? 'over' : ''}`}>
        <input type="file" multiple onChange={choose} />
        <strong>
          {files.length > 0
            ? few(files.map(({ name }) => printable(name)))
            : 'Drop a plan here, or choose a file'}
        </strong>
        <span class="quiet">
          CSV, TSV, xlsx, M3U, XSPF or SDP. You see what would happen before anything changes.
        </span>
      </label>
      {files.length > 0 && !result?.isMade && (
        <details open={failure !== undefined}>
          <summary>Encoding and sheet</summary>
          <form class="jump" onSubmit={readAgain}>
            <Field label="Encoding" placeholder="windows-1251" {...field('encoding')} />
            <Field label="Sheet" {...field('sheet')} />
            <button type="submit">Read it again</button>
          </form>
        </details>
      )}
      {isBusy && <Notice tone="plain">{progress}</Notice>}
      {failure}
      {result?.isMade && (
        <Notice tone="good">
          <strong>Imported.</strong> {count(result.answer.added, 'stream')} added,{' '}
          {number(result.answer.updated)} updated. <a href={href('leases')}>See the leases</a>
        </Notice>
      )}
      {result && (
        <Preview
          answer={result.answer}
          onImport={result.isMade ? undefined : (how) => send(files, result.options, how)}
        />
      )}
    </Card>
  );
}
