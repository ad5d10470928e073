
C     Value Y and slope DY at X. Each cubic piece is an origin and four
C     coefficients; the first and the last are the continuation.
      SUBROUTINE $name(X,Y,DY)
      IMPLICIT NONE
      DOUBLE PRECISION X,Y,DY,T,C(5,$rows)
      INTEGER I,J,LAST,MID
$data
      I=2
      LAST=$rows
      IF (X.LT.C(1,I)) THEN
        I=1
      ELSE IF (X.GT.C(1,LAST)) THEN
        I=LAST
      ELSE
        DO WHILE (LAST-I.GT.1)
          MID=(I+LAST)/2
          IF (X.LT.C(1,MID)) THEN
            LAST=MID
          ELSE
            I=MID
          END IF
        END DO
      END IF
      T=X-C(1,I)
      Y=C(2,I)+T*(C(3,I)+T*(C(4,I)+T*C(5,I)))
      DY=C(3,I)+T*(2*C(4,I)+3*T*C(5,I))
      END
