      SUBROUTINE UMAT($arguments)
      INCLUDE 'ABA_PARAM.INC'
      CHARACTER*80 CMNAME
      DIMENSION STRESS(*),STATEV(*),DDSDDE(*),DDSDDT(*),DRPLDE(*),
     1 STRAN(*),DSTRAN(*),TIME(2),PREDEF(*),DPRED(*),PROPS(*),COORDS(3),
     2 DROT(3,3),DFGRD0(3,3),DFGRD1(3,3)
$branches      WRITE (6,*) 'This UMAT holds no material called ',TRIM(CMNAME)
      STOP 1
      END
