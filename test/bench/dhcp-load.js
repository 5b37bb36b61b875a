// The same load for Kea. Like perfdhcp, it acts as a relay agent (RFC 2131 §4.1).
import { CLIENT, Load } from './load.js';
import { SERVER } from './process.js';

const PORT = 67;
const [DISCOVER, OFFER, REQUEST, ACK] = [1, 2, 3, 5];
/** Where the fields of RFC 2131's Figure 1 are. The options follow the magic cookie. */
const AT = { yiaddr: 16, giaddr: 24, chaddr: 28, cookie: 236, options: 240 };
/** RFC 2132. */
const [REQUESTED_ADDRESS, MESSAGE_TYPE, SERVER_IDENTIFIER, END] = [50, 53, 54, 255];

const octets = (address) => address.split('.').map(Number);

function template(type, ...options) {
  const header = Buffer.alloc(AT.options);
  // BOOTREQUEST, Ethernet, an address of 6 octets, one hop.
  header.set([1, 1, 6, 1]);
  header.set(octets(CLIENT), AT.giaddr);
  header.set([99, 130, 83, 99], AT.cookie);
  return Buffer.from([...header, ...options, MESSAGE_TYPE, 1, type, END]);
}

function typeOf(message) {
  for (let at = AT.options; at < message.length; at += 2 + message[at + 1])
    if (message[at] === MESSAGE_TYPE) return message[at + 2];
}

export class DhcpLoad extends Load {
  open() {
    return super.open(PORT);
  }

  /** DISCOVER, OFFER, REQUEST and ACK: `count` exchanges, each for a new client. */
  exchanges(count, inFlight) {
    const discover = template(DISCOVER);
    const request = template(
      REQUEST,
      REQUESTED_ADDRESS,
      4,
      0,
      0,
      0,
      0,
      SERVER_IDENTIFIER,
      4,
      ...octets(SERVER),
    );
    const message = (step, index) => {
      const data = Buffer.from(step);
      data.writeUInt32BE(index + 1, AT.chaddr + 2);
      return data;
    };
    return this.run({
      count,
      inFlight,
      host: SERVER,
      port: PORT,
      first: (index) => message(discover, index),
      next(index, answer) {
        const type = typeOf(answer);
        if (type === ACK) return undefined;
        if (type !== OFFER) throw new Error(`refused: ${answer.toString('hex')}`);
        const data = message(request, index);
        data.writeUInt32BE(answer.readUInt32BE(AT.yiaddr), AT.options + 2);
        return data;
      },
    });
  }
}
