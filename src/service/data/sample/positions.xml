<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic funds. -->
<arquivoposicao_4_01>
  <fundo>
    <header><cnpj>11111111000111</cnpj><nome>Demo Dollar Master</nome><dtposicao>20020930</dtposicao><patliq>20000000</patliq></header>
    <titpublico><codativo>100000</codativo><dtvencimento>20031001</dtvencimento><qtdisponivel>0</qtdisponivel><qtgarantia>12000</qtgarantia><valorfindisp>0</valorfindisp><valorfinemgar>9960000</valorfinemgar><classeoperacao>C</classeoperacao></titpublico>
    <titpublico><codativo>100000</codativo><qtdisponivel>0</qtdisponivel><qtgarantia>6000</qtgarantia><valorfindisp>0</valorfindisp><valorfinemgar>6000000</valorfinemgar><classeoperacao>C</classeoperacao><compromisso><dtretorno>20021001</dtretorno><classecomp>C</classecomp></compromisso></titpublico>
    <acoes><codativo>SYN-OIL</codativo><qtdisponivel>100000</qtdisponivel><qtgarantia>0</qtgarantia><valorfindisp>4000000</valorfindisp><valorfinemgar>0</valorfinemgar><classeoperacao>C</classeoperacao></acoes>
    <futuros><ativo>DOL</ativo><serie>X02</serie><quantidade>400</quantidade><vltotalpos>75494000</vltotalpos><dtvencimento>20021101</dtvencimento><vlajuste>-50000</vlajuste><classeoperacao>V</classeoperacao></futuros>
    <caixa><saldo>90000</saldo></caixa>
  </fundo>
  <fundo>
    <header><cnpj>22222222000122</cnpj><nome>Demo Feeder</nome><dtposicao>20020930</dtposicao><patliq>8000000</patliq></header>
    <cotas><cnpjfundo>11111111000111</cnpjfundo><qtdisponivel>2500000</qtdisponivel><qtgarantia>0</qtgarantia><puposicao>2</puposicao></cotas>
    <titpublico><codativo>100000</codativo><qtdisponivel>0</qtdisponivel><qtgarantia>3010</qtgarantia><valorfindisp>0</valorfindisp><valorfinemgar>3010000</valorfinemgar><classeoperacao>C</classeoperacao><compromisso><dtretorno>20021001</dtretorno><classecomp>C</classecomp></compromisso></titpublico>
    <provisao><codprov>34</codprov><credeb>D</credeb><valor>10000</valor></provisao>
  </fundo>
  <fundo>
    <header><cnpj>33333333000133</cnpj><nome>Demo Hedged Income</nome><dtposicao>20020930</dtposicao><patliq>15000000</patliq></header>
    <titpublico><codativo>100000</codativo><dtvencimento>20031001</dtvencimento><qtdisponivel>17500</qtdisponivel><qtgarantia>0</qtgarantia><valorfindisp>14525000</valorfindisp><valorfinemgar>0</valorfinemgar><classeoperacao>C</classeoperacao></titpublico>
    <forwardsmoedas><tipooperacao>NDF</tipooperacao><moedaativa>USD</moedaativa><moedapassiva>BRL</moedapassiva><notional>2000000</notional><valorfinanceiro>400000</valorfinanceiro><dtvencimento>20030102</dtvencimento><classeoperacao>C</classeoperacao></forwardsmoedas>
    <caixa><saldo>75000</saldo></caixa>
  </fundo>
  <fundo>
    <header><cnpj>44444444000144</cnpj><nome>Demo Exclusive</nome><dtposicao>20020930</dtposicao><patliq>5000000</patliq></header>
    <titpublico><codativo>100000</codativo><qtdisponivel>0</qtdisponivel><qtgarantia>5025</qtgarantia><valorfindisp>0</valorfindisp><valorfinemgar>5025000</valorfinemgar><classeoperacao>C</classeoperacao><compromisso><dtretorno>20021001</dtretorno><classecomp>C</classecomp></compromisso></titpublico>
    <futuros><ativo>DOL</ativo><serie>X02</serie><quantidade>200</quantidade><vltotalpos>37747000</vltotalpos><dtvencimento>20021101</dtvencimento><vlajuste>-25000</vlajuste><classeoperacao>V</classeoperacao></futuros>
  </fundo>
</arquivoposicao_4_01>
