<?xml version="1.0" encoding="UTF-8"?>
<!-- The source plugin, without the jars that the worker provides. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>streamverify</groupId>
  <artifactId>test-connect-source</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <!-- Debezium's POMs name a vendor's repository. Nothing here needs it, so Maven must not ask it. -->
  <repositories>
    <repository>
      <id>confluent</id>
      <url>file:///unused</url>
      <releases><enabled>false</enabled></releases>
      <snapshots><enabled>false</enabled></snapshots>
    </repository>
  </repositories>
  <dependencies>
    <dependency>
      <groupId>io.debezium</groupId>
      <artifactId>debezium-connector-postgres</artifactId>
      <version>3.7.1.Final</version>
      <exclusions>
        <exclusion><groupId>org.apache.kafka</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>org.slf4j</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
