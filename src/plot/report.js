for (const source of document.querySelectorAll("script.figure")) {
  const { data, layout } = JSON.parse(source.textContent);
  for (const trace of data.filter((trace) => trace.meta)) {
    trace.text = trace.z.map((row) => row.map((cell) => trace.meta[cell]));
  }
  Plotly.newPlot(source.previousElementSibling, data, layout, { responsive: true, displaylogo: false });
}
