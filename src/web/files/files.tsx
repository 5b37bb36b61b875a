import type { JSX } from 'preact';
import { useTask } from '../forms.js';
import { useLive } from '../live.js';
import { Card, Heading } from '../parts.js';
import { Import } from './import.js';

const FORMATS = [
  ['xlsx', 'Excel workbook'],
  ['csv', 'CSV'],
  ['m3u', 'M3U playlist'],
] as const;

export function Files(): JSX.Element {
  const { client, mayLease } = useLive();
  const { isBusy, failure, run } = useTask();
  // The export is fetched first and then saved from memory, because a plain link could carry the token only
  // in its URL.
  const save = async (format: (typeof FORMATS)[number][0]): Promise<void> => {
    const href = URL.createObjectURL(await client.exportPlan({ format }));
    Object.assign(document.createElement('a'), { href, download: `multicast-plan.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return (
    <>
      <Heading title="Import and export" />
      {mayLease && <Import />}
      <Card title="Export">
        <p>
          All streams with their labels, but for those of MADCAP clients. Each of these files can be imported
          again.
        </p>
        <div class="actions">
          {FORMATS.map(([format, text]) => (
            <button
              key={format}
              type="button"
              aria-busy={isBusy}
              onClick={() => isBusy || run(() => save(format))}
            >
              {text}
            </button>
          ))}
        </div>
        {failure}
      </Card>
    </>
  );
}
