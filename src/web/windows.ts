// A browser allows six connections to a host, shared by all its tabs. This module limits how many windows
// keep an event stream open, so that connections are left for other requests.
import { useEffect, useState } from 'preact/hooks';

const MOST_STREAMS = 3;

export function useVisibility(): boolean {
  const [isVisible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const follow = (): void => setVisible(!document.hidden);
    document.addEventListener('visibilitychange', follow);
    return () => document.removeEventListener('visibilitychange', follow);
  }, []);
  return isVisible;
}

/**
 * Tells whether this window may keep an event stream open, which only the `MOST_STREAMS` windows that most
 * recently became visible may. Each window tells the others when it is shown or hidden.
 */
export function useMayStream(isVisible: boolean): boolean {
  const [isCrowded, setCrowded] = useState(false);
  useEffect(() => {
    if (!isVisible) return undefined;
    const others = new BroadcastChannel('mascd-windows');
    const newer = new Set<number>();
    const id = Math.random();
    const leave = (): void => others.postMessage({ id, isVisible: false });
    others.onmessage = ({ data }) => {
      if (data.isVisible) newer.add(data.id);
      else newer.delete(data.id);
      setCrowded(newer.size >= MOST_STREAMS);
    };
    others.postMessage({ id, isVisible });
    addEventListener('pagehide', leave);
    return () => {
      removeEventListener('pagehide', leave);
      leave();
      others.close();
      setCrowded(false);
    };
  }, [isVisible]);
  return isVisible && !isCrowded;
}
