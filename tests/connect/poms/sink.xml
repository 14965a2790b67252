<?xml version="1.0" encoding="UTF-8"?>
<!-- The sink plugin, without the jars that the worker provides or other databases' drivers. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>streamverify</groupId>
  <artifactId>test-connect-sink</artifactId>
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
      <artifactId>debezium-connector-jdbc</artifactId>
      <version>3.2.0.Final</version>
      <exclusions>
        <!-- Hibernate loads the worker's Jackson modules, which do not fit a second copy of Jackson. -->
        <exclusion><groupId>com.fasterxml.jackson.core</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>com.fasterxml.jackson.datatype</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>org.apache.kafka</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>org.slf4j</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>com.mysql</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>org.mariadb.jdbc</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>com.microsoft.sqlserver</groupId><artifactId>*</artifactId></exclusion>
        <exclusion><groupId>com.oracle.database.jdbc</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
