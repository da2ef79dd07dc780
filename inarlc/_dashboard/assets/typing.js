// A field sends its text when it loses focus, which is also the moment of a click elsewhere.
// The click would act on the page as it was, so it waits until the page has been drawn again.
(function () {
  if (window.inarlcHoldsClicks) return;
  window.inarlcHoldsClicks = true;

  const FIELD = "[data-testid=stTextInput] input, [data-testid=stNumberInput] input";
  const ACTION = "a[href], [data-testid=stDownloadButton] button, [data-testid=stButton] button";
  const PATIENCE = 15000; // Text that changes nothing may never be answered.

  const drawing = () => document.querySelector("[data-drawing]")?.dataset.drawing;
  const running = () =>
    document.querySelector("[data-test-script-state=running]") !== null;

  const sent = new WeakMap(); // each field's text when it was last sent
  let awaited = null; // the drawing that was on show then, and when that was

  function send(field) {
    if (!field.matches?.(FIELD) || field.closest("[data-testid=stForm]")) return;
    if (sent.get(field) !== field.value) awaited = { drawing: drawing(), since: Date.now() };
    sent.set(field, field.value);
  }

  function waiting() {
    const over = () => drawing() !== awaited.drawing || Date.now() - awaited.since > PATIENCE;
    if (awaited && !running() && over()) awaited = null;
    return awaited !== null;
  }

  // The element may be replaced meanwhile, so it is found again by its key or its address.
  function finder(element) {
    const key = element.closest("[class*=st-key-]")?.className.match(/st-key-\S+/)?.[0];
    const selector = element.matches("a")
      ? `a[href="${CSS.escape(element.getAttribute("href"))}"]`
      : `.${CSS.escape(key)} button`;
    return () => (element.isConnected ? element : document.querySelector(selector));
  }

  document.addEventListener("focusin", (event) => sent.set(event.target, event.target.value), true);
  document.addEventListener("focusout", (event) => send(event.target), true);
  document.addEventListener("keydown", (event) => event.key === "Enter" && send(event.target), true);
  document.addEventListener(
    "click",
    (event) => {
      const element = event.target.closest?.(ACTION);
      if (!element || !event.isTrusted) return;
      // A drawing withdraws the files of the one before it.
      const download = element.closest("[data-testid=stDownloadButton]") !== null;
      const early = () => waiting() || (download && running());
      if (!early()) return;
      event.preventDefault();
      event.stopPropagation();
      const find = finder(element);
      (function press() {
        if (early()) setTimeout(press, 50);
        else setTimeout(() => find()?.click(), 50);
      })();
    },
    true,
  );
})();
