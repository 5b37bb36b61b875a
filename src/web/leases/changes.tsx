// These dialogs edit, renew and release a lease, and remove a stream from it.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { groupText } from '../../address/words.js';
import type { LeaseJson, StreamJson } from '../../api/types.js';
import { Choice, Dialog, Field, useTexts } from '../forms.js';
import { useLive } from '../live.js';
import { LabelFields, type LabelRows, labelChanges } from '../request/labels.js';
import { rememberWarnings, TERMS } from '../request/request.js';
import { few, nameOf } from '../words.js';

export interface ChangeProps {
  /** `lease` is the lease's current state, which may have changed since the dialog opened. */
  readonly lease: LeaseJson;
  readonly stream?: StreamJson;
  readonly onClose: () => void;
}

function indexOf({ streams }: LeaseJson, stream: StreamJson): number {
  const keys = ['name', 'address', 'port', 'source'] as const;
  const index = streams.findIndex((each) => keys.every((key) => each[key] === stream[key]));
  if (index < 0) throw new Error('Somebody else has just changed this stream. Cancel, and look at it again');
  return index;
}

/** This dialog edits a lease, or one of its streams if `stream` is given. */
export function EditDialog({ lease, stream, onClose }: ChangeProps): JSX.Element {
  const { client } = useLive();
  const [before] = useState(stream ?? lease);
  const initial = { name: before.name ?? '', port: `${stream?.port ?? ''}`, source: stream?.source ?? '' };
  const [texts, field] = useTexts(initial);
  const [labels, setLabels] = useState<LabelRows>(Object.entries(before.labels));
  const changed = (key: keyof typeof initial): string | undefined =>
    texts[key] === initial[key] ? undefined : texts[key].trim() || (key === 'name' ? '' : 'none');
  const save = async (): Promise<unknown> =>
    rememberWarnings(
      await client.post('lease/edit', {
        id: lease.id,
        stream: stream && indexOf(lease, stream),
        name: changed('name'),
        port: changed('port'),
        source: changed('source'),
        ...labelChanges(before.labels, labels),
      }),
    );
  return (
    <Dialog
      title={stream ? `Edit the stream on ${stream.address}` : 'Edit the lease'}
      action="Save"
      onSubmit={save}
      onClose={onClose}
    >
      <Field
        label="Name"
        required={before.name !== null}
        hint={stream ? undefined : 'A program that asks by the old name will get other groups.'}
        {...field('name')}
      />
      {stream && (
        <div class="pair">
          <Field label="Port" {...field('port')} />
          <Field label="Source" {...field('source')} />
        </div>
      )}
      <LabelFields rows={labels} onInput={setLabels} />
    </Dialog>
  );
}

export function RenewDialog({ lease, onClose }: ChangeProps): JSX.Element {
  const { client } = useLive();
  const [{ time }, field] = useTexts({ time: '' });
  const renew = (): Promise<unknown> => client.post('lease/renew', { id: lease.id, time: time || undefined });
  return (
    <Dialog title={`Renew ${nameOf(lease)}`} action="Renew" onSubmit={renew} onClose={onClose}>
      <Choice
        label="For how long, from now"
        options={{ '': 'As long as allowed', ...TERMS }}
        {...field('time')}
      />
    </Dialog>
  );
}

export function ReleaseDialog({ lease, onClose }: ChangeProps): JSX.Element {
  const { client } = useLive();
  const release = (): Promise<unknown> => client.post('lease/release', { id: lease.id });
  return (
    <Dialog
      title={`Release ${nameOf(lease)}?`}
      action="Release"
      isDestructive
      onSubmit={release}
      onClose={onClose}
    >
      <p>
        <span class="code">{few(lease.addresses, 6)}</span> can then be given to somebody else. Make sure that
        nothing still sends there. The lease's labels and streams stay only in the history.
      </p>
    </Dialog>
  );
}

export function RemoveDialog({ lease, stream, onClose }: ChangeProps): JSX.Element | undefined {
  const { client } = useLive();
  if (!stream) return undefined;
  const remove = async (): Promise<unknown> =>
    client.post('lease/edit', { id: lease.id, stream: indexOf(lease, stream), remove: true });
  return (
    <Dialog
      title={`Remove ${nameOf(stream)} on ${groupText(stream)}?`}
      action="Remove"
      isDestructive
      onSubmit={remove}
      onClose={onClose}
    >
      <p>The stream's name, port and labels are forgotten. Its group stays in the lease.</p>
    </Dialog>
  );
}
