// The IS-04 resources of a device, and its senders' transport files.
import { createHash } from 'node:crypto';

/** The same name always gives the same UUID. */
export function idOf(name) {
  const hex = createHash('sha1').update(name).digest('hex');
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}

export const nanosecondsOf = (text) =>
  text.split(':').reduce((sum, part) => sum * 10n ** 9n + BigInt(part), 0n);
export const timestampOf = (nanoseconds) => `${nanoseconds / 10n ** 9n}:${nanoseconds % 10n ** 9n}`;

let latest = 0n;
/** TAI, and never the same twice. */
export function now() {
  const clock = BigInt(Date.now() + 37_000) * 10n ** 6n;
  latest = clock > latest ? clock : latest + 1n;
  return timestampOf(latest);
}

const core = ({ id, label, version }) => ({ id, version, label, description: '', tags: {} });

const ESSENCES = {
  video: {
    media_type: 'video/jxsv',
    frame_width: 1920,
    frame_height: 1080,
    colorspace: 'BT709',
  },
  audio: { media_type: 'audio/L24', sample_rate: { numerator: 48000 }, bit_depth: 24 },
  data: { media_type: 'video/smpte291' },
  mux: { media_type: 'video/SMPTE2022-6' },
};

export const nodeResource = (device) => ({
  ...core({ ...device, id: device.nodeId }),
  href: `${device.url}/`,
  caps: {},
  api: { versions: [device.registeredAt], endpoints: [] },
  services: [],
  clocks: [],
  interfaces: [],
});

export const deviceResource = (device) => ({
  ...core(device),
  type: 'urn:x-nmos:device:generic',
  node_id: device.nodeId,
  senders: [],
  receivers: [],
  controls: device.controls(),
});

export const flowResource = (sender) => ({
  ...core({ ...sender, id: sender.flowId }),
  source_id: idOf(`source ${sender.id}`),
  device_id: sender.device.id,
  parents: [],
  format: `urn:x-nmos:format:${sender.format}`,
  ...ESSENCES[sender.format],
});

const endpointResource = (endpoint) => ({
  ...core(endpoint),
  device_id: endpoint.device.id,
  transport: `urn:x-nmos:transport:${endpoint.transport}`,
  interface_bindings: endpoint.constraints.map((_, leg) => `eth${leg}`),
});

export const senderResource = (sender) => ({
  ...endpointResource(sender),
  flow_id: sender.flowId,
  manifest_href: `${sender.url}/transportfile`,
  subscription: { receiver_id: sender.active.receiver_id, active: sender.on },
});

export const receiverResource = (receiver) => ({
  ...endpointResource(receiver),
  format: `urn:x-nmos:format:${receiver.format}`,
  caps: {},
  subscription: { sender_id: receiver.on ? receiver.active.sender_id : null, active: receiver.on },
});

export function sdpOf({ label, active, version }) {
  const legs = active.transport_params;
  const lines = [
    'v=0',
    `o=- 1 ${nanosecondsOf(version)} IN IP4 ${legs[0].source_ip}`,
    `s=${label.replace(/[\r\n]/g, ' ')}`,
    't=0 0',
    ...(legs.length > 1 ? ['a=group:DUP leg0 leg1'] : []),
    ...legs.flatMap(({ destination_ip, destination_port, source_ip }, leg) => [
      `m=video ${destination_port} RTP/AVP 96`,
      `c=IN IP4 ${destination_ip}/32`,
      `a=source-filter: incl IN IP4 ${destination_ip} ${source_ip}`,
      'a=rtpmap:96 raw/90000',
      `a=mid:leg${leg}`,
    ]),
  ];
  return `${lines.join('\r\n')}\r\n`;
}

/** A receiver's parameters for each leg of a transport file. */
export const legsOfSdp = (text) =>
  text
    .split(/^m=/m)
    .slice(1)
    .map((media) => ({
      multicast_ip: /^c=IN IP[46] ([^/\s]+)/m.exec(media)?.[1],
      destination_port: Number(media.split(' ')[1]),
      source_ip: /^a=source-filter: ?incl IN IP[46] \S+ (\S+)/m.exec(media)?.[1] ?? null,
      rtp_enabled: true,
    }));
