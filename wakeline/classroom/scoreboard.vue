<template>
  <div class="wl-card">
    <table id="wl-scores">
      <thead>
        <tr>
          <th>{{ rows.length > 1 ? "Same luck" : "" }}</th>
          <th>Welfare so far</th>
          <th v-if="rows.length > 1">Gain</th>
          <th>Invaded</th>
        </tr>
      </thead>
      <tbody>
        <tr v-for="row in rows" :key="row.name">
          <th><i :style="{ background: row.colour }"></i>{{ row.name }}</th>
          <td>{{ row.welfare }}</td>
          <td v-if="rows.length > 1">{{ row.gain }}</td>
          <td>{{ row.invaded }}</td>
        </tr>
      </tbody>
    </table>
  </div>
</template>
