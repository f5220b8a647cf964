<template>
  <label class="wl-dial">
    <span>{{ label }}</span>
    <b>{{ unit }}{{ +Number(dragged === null ? value : dragged).toPrecision(6) }}</b>
    <input type="range" :aria-label="label" :min="limits[0]" :max="limits[1]" :step="limits[2]"
           :value="dragged === null ? value : dragged"
           @input="dragged = $event.target.value" @change="settle(+$event.target.value)" />
  </label>
</template>

<script>
module.exports = {
  data: () => ({ dragged: null }),
  watch: {
    value() { this.dragged = null; },
  },
};
</script>
