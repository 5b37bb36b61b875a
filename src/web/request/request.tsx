import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ChangedLeaseJson } from '../../api/types.js';
import { Choice, Dialog, Field, useTexts } from '../forms.js';
import { useLive } from '../live.js';
import { go } from '../place.js';
import { LabelFields, type LabelRows, labelChanges } from './labels.js';

const KINDS = {
  any: 'Any that is free',
  within: 'From a range',
  pair: 'A red and a blue one (ST 2022-7)',
  exact: 'Exactly these',
};
export const TERMS = { '1h': 'An hour', '1d': 'A day', '7d': 'A week', '30d': '30 days' };

/**
 * This map holds, by lease ID, the daemon's warnings about the last change that was made to a lease from this
 * page. The lease's view shows them.
 */
export const warnings = new Map<string, readonly string[]>();

export function rememberWarnings(lease: ChangedLeaseJson): ChangedLeaseJson {
  warnings.set(lease.id, lease.warnings ?? []);
  return lease;
}

function listIn(text: string): string[] | undefined {
  return text.match(/[^\s,;]+/g) ?? undefined;
}

export function RequestDialog({
  address = '',
  onClose,
}: {
  address?: string;
  onClose: () => void;
}): JSX.Element {
  const { client } = useLive();
  const [labels, setLabels] = useState<LabelRows>([]);
  const [texts, field] = useTexts({
    name: '',
    kind: address ? 'exact' : 'any',
    count: '1',
    range: '',
    blue: '',
    address,
    port: '',
    source: '',
    term: '',
  });
  const { name, kind, term } = texts;
  const request = async (): Promise<void> => {
    const lease = await client.post('lease/request', {
      name: name.trim(),
      onlyNew: true,
      ...(term ? { time: term } : { keep: true }),
      ...(kind === 'exact' ? { addresses: listIn(texts.address) } : { count: texts.count }),
      within: kind === 'within' ? texts.range : undefined,
      legs: kind === 'pair' ? [texts.range, texts.blue] : undefined,
      port: listIn(texts.port),
      source: listIn(texts.source),
      labels: labelChanges({}, labels).labels,
    });
    go('lease', { id: rememberWarnings(lease).id });
  };
  return (
    <Dialog title="New lease" action="Lease" onSubmit={request} onClose={onClose}>
      <Field label="Name" required placeholder="Camera 7 video" {...field('name')} />
      <div class="pair">
        <Choice label="Which group" options={KINDS} {...field('kind')} />
        {kind === 'exact' ? (
          <Field label="Groups" required placeholder="239.20.1.1" {...field('address')} />
        ) : (
          <Field label={kind === 'pair' ? 'How many of each' : 'How many'} required {...field('count')} />
        )}
        {(kind === 'within' || kind === 'pair') && (
          <Field
            label={kind === 'pair' ? 'Red range' : 'Range'}
            required
            placeholder="239.20.0.0/16"
            {...field('range')}
          />
        )}
        {kind === 'pair' && (
          <Field label="Blue range" required placeholder="239.21.0.0/16" {...field('blue')} />
        )}
      </div>
      <div class="pair">
        <Field label="Port" hint="Optional. One, or one for each group." {...field('port')} />
        <Field label="Source" hint="Optional. The sender's address." {...field('source')} />
      </div>
      <Choice label="For how long" options={{ '': 'Until it is released', ...TERMS }} {...field('term')} />
      <LabelFields rows={labels} onInput={setLabels} />
    </Dialog>
  );
}
