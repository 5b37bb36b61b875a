// Works out from a column's header what the column may hold. columns.ts weighs that against the cells.

/** The columns that an export begins with. */
export const OWN_HEADERS = ['Name', 'Group', 'Port', 'Source'];
/** A column headed `label:KEY` is always read as the label KEY, whatever the key and the cells look like. */
export const LABEL_PREFIX = 'label:';
/** A column with this header holds further labels, as one JSON object in each cell. */
export const MORE_LABELS = 'labels:json';

/**
 * Builds a pattern for header text in lower case and without accents. The words of `list` match only as whole words.
 * Those of `unspaced`, from scripts that use no spaces, match anywhere.
 */
function words(list: string, unspaced = ''): RegExp {
  const either = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').replaceAll(' ', '|');
  return new RegExp(
    `(?<![\\p{L}])(?:${either(list)})(?![\\p{L}])${unspaced && `|${either(unspaced)}`}`,
    'gu',
  );
}

const WORDS = {
  group: words(
    'groups? grp multicast\\p{L}* mcast mc destination dest dst gruppen? groupe grupo gruppo groep grupa multidiffusion группа мультикаст\\p{L}*',
    '组播 組播 多播 マルチキャスト グループ 멀티캐스트 그룹',
  ),
  address: words(
    'ip ipv ipaddress address(?:es)? addr url uri link adresse direccion indirizzo endereco adres adress адрес ссылка',
    '地址 位址 アドレス 주소',
  ),
  port: words(
    '(?:udp|rtp|dst|dest|ziel|d)?ports? puerto porta porto poort portti portnummer порт',
    '端口 埠 ポート 포트',
  ),
  source: words(
    'sources? src(?:ip)? sourceip ssm sender origin quelle quell\\p{L}+ absender fuente origen sorgente origem fonte bron zrodlo источник\\p{L}*',
    '源 送信元 ソース 소스',
  ),
  name: words(
    'name \\p{L}+name nom nombre nome naam namn navn nimi nazwa nazev bezeichnung имя название наименование',
    '名称 名稱 名前 名 이름',
  ),
  subject: words(
    'channel stream service flow feed signal sender title programm?e? label kanal canal canale chaine flux dienst servicio канал',
    '频道 頻道 节目 チャンネル 채널',
  ),
  thing: words('device source unit product host equipment description desc gerat quelle beschreibung'),
  note: words(
    'notes? comments? remarks? description old previous former(?:ly)? was replaces bemerkung(?:en)? kommentar notiz alte? commentaires? remarques? ancien(?:ne)? notas? comentarios? примечание комментарий',
    '备注 備註 備考 コメント 비고',
  ),
  /** A header with one of these words, such as "Switch port", does not mean the stream's UDP port. */
  foreign: words(
    'switch sw interface physical patch panel ethernet eth nic sdi router tcp https? web control mgmt management rtcp fec',
  ),
  filler: words('udp rtp number no nr num de du la of', '号 番号'),
};

export interface Header {
  readonly group: boolean;
  readonly address: boolean;
  readonly port: boolean;
  readonly source: boolean;
  readonly note: boolean;
  /** How strongly the header suggests a column of names, from 0 (not at all) to 4 (the word "Name" alone). */
  readonly name: number;
  /**
   * The header without words such as "group", "port" and "source". What remains pairs a column of groups with its ports
   * and sources, as "red" does in "Red group" and "UDP port (red)".
   */
  readonly leg: string;
}

export function readHeader(text: string): Header {
  const plain = (text.startsWith(LABEL_PREFIX) || text === MORE_LABELS || text.length > 80 ? '' : text)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase();
  const has = (kind: keyof typeof WORDS): boolean => plain.search(WORDS[kind]) >= 0;
  const without = (...kinds: (keyof typeof WORDS)[]): string =>
    kinds.reduce((rest, kind) => rest.replace(WORDS[kind], ' '), plain).replace(/[^\p{L}\d]+/gu, '');
  const [note, port] = [has('note'), has('port')];
  const named = without('name') === '' ? 4 : has('subject') ? 3 : 2;
  return {
    group: has('group') && !note,
    address: has('address'),
    port: port && !note && !has('foreign') && !has('source'),
    source: has('source') && !port && !note,
    note,
    name: has('name') ? named : has('address') || port ? 0 : has('subject') ? 2 : has('thing') ? 1 : 0,
    leg: without('group', 'address', 'port', 'source', 'filler'),
  };
}

export function isOwnHeader(titles: readonly string[]): boolean {
  return OWN_HEADERS.every((title, index) => titles[index] === title);
}

export function isKnown({ group, address, port, source, note, name }: Header): boolean {
  return group || address || port || source || note || name > 0;
}
